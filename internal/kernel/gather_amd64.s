//go:build !purego

#include "textflag.h"

// GATHER loads x[index[AX+first]] and the next three into y, whose low half is x.
#define GATHER(first, x, y) \
	MOVQ        (4*first)(BX)(AX*4), R8;   \
	MOVQ        (4*first+8)(BX)(AX*4), R9; \
	MOVL        R8, R10;                   \
	SHRQ        $32, R8;                   \
	VMOVSD      (SI)(R10*8), x;            \
	VMOVHPD     (SI)(R8*8), x, x;          \
	MOVL        R9, R10;                   \
	SHRQ        $32, R9;                   \
	VMOVSD      (SI)(R10*8), X7;           \
	VMOVHPD     (SI)(R9*8), X7, X7;        \
	VINSERTF128 $1, X7, y, y

#define ARGUMENTS \
	MOVQ   n+0(FP), CX;      \
	MOVQ   index+8(FP), BX;  \
	MOVQ   value+16(FP), DX; \
	MOVQ   x+24(FP), SI;     \
	XORQ   AX, AX;           \
	VXORPD Y0, Y0, Y0;       \
	VXORPD Y1, Y1, Y1

// func rowDotAVX2(n int, index *int32, value, x *float64) float64
TEXT ·rowDotAVX2(SB), NOSPLIT, $0-40
	ARGUMENTS

loop:
	GATHER(0, X2, Y2)
	GATHER(4, X3, Y3)
	VFMADD231PD  (DX)(AX*8), Y2, Y0
	VFMADD231PD  32(DX)(AX*8), Y3, Y1
	ADDQ         $8, AX
	CMPQ         AX, CX
	JLT          loop
	VADDPD       Y1, Y0, Y0
	VEXTRACTF128 $1, Y0, X1
	VADDPD       X1, X0, X0
	VHADDPD      X0, X0, X0
	VZEROUPPER
	MOVSD        X0, ret+32(FP)
	RET

// func carefulDotAVX2(n int, index *int32, value, x *float64, lanes *[3][4]float64)
TEXT ·carefulDotAVX2(SB), NOSPLIT, $0-40
	ARGUMENTS                     // Y0 is High and Y1 is Low
	VXORPD   Y2, Y2, Y2           // Size
	VPCMPEQQ Y9, Y9, Y9
	VPSRLQ   $1, Y9, Y9           // all but the sign bit

loop:
	GATHER(0, X3, Y3)
	VMULPD      (DX)(AX*8), Y3, Y4 // term
	VFMSUB132PD (DX)(AX*8), Y4, Y3 // what the product lost
	VADDPD      Y4, Y0, Y5         // sum
	VSUBPD      Y0, Y5, Y6         // part = sum - High
	VSUBPD      Y6, Y5, Y8
	VSUBPD      Y8, Y0, Y8         // High - (sum - part)
	VSUBPD      Y6, Y4, Y6         // term - part
	VADDPD      Y6, Y8, Y8
	VADDPD      Y3, Y8, Y8
	VADDPD      Y8, Y1, Y1
	VMOVAPD     Y5, Y0
	VANDPD      Y9, Y4, Y4
	VADDPD      Y4, Y2, Y2
	ADDQ        $4, AX
	CMPQ        AX, CX
	JLT         loop
	MOVQ        lanes+32(FP), DI
	VMOVUPD     Y0, (DI)
	VMOVUPD     Y1, 32(DI)
	VMOVUPD     Y2, 64(DI)
	VZEROUPPER
	RET
