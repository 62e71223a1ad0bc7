//go:build !purego

#include "funcdata.h"
#include "go_asm.h"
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

// The next two have frames only to get a check of the stack, at which the collector can stop a loop of calls.

// func shortRowsFMA(rows int, start, index *int32, value, x, diagonal, own, dst *float64)
TEXT ·shortRowsFMA(SB), 0, $128-64
	NO_LOCAL_POINTERS
	MOVQ start+8(FP), R9
	MOVQ index+16(FP), BX
	MOVQ value+24(FP), DX
	MOVQ x+32(FP), SI
	MOVQ diagonal+40(FP), R10
	MOVQ own+48(FP), R11
	MOVQ dst+56(FP), DI
	XORQ R12, R12            // the row
	MOVL (R9), AX            // the entry

row:
	MOVL   4(R9)(R12*4), CX
	VMOVSD (R10)(R12*8), X0
	VMULSD (R11)(R12*8), X0, X0
	CMPQ   AX, CX
	JGE    store

entry:
	MOVL         (4*const_fetchAhead)(BX)(AX*4), R8
	PREFETCHT0   (SI)(R8*8)
	MOVL         (BX)(AX*4), R8
	VMOVSD       (SI)(R8*8), X2
	VFNMADD231SD (DX)(AX*8), X2, X0
	INCQ         AX
	CMPQ         AX, CX
	JLT          entry

store:
	VMOVSD X0, (DI)(R12*8)
	INCQ   R12
	CMPQ   R12, rows+0(FP)
	JLT    row
	RET

// func scatterAhead(lo, hi int, start, index *int32, value *float64, next, toIndex *int32, toValue *float64)
TEXT ·scatterAhead(SB), 0, $128-64
	NO_LOCAL_POINTERS
	MOVQ lo+0(FP), R12       // the row
	MOVQ start+16(FP), R9
	MOVQ index+24(FP), BX
	MOVQ value+32(FP), DX
	MOVQ next+40(FP), SI
	MOVQ toIndex+48(FP), R10
	MOVQ toValue+56(FP), DI
	MOVL (R9)(R12*4), AX     // the entry

row:
	MOVL 4(R9)(R12*4), CX
	CMPQ AX, CX
	JGE  done

entry:
	// Fetch a later entry's counter, and the place of one half as far ahead.
	MOVL       (4*const_fetchAhead)(BX)(AX*4), R8
	PREFETCHT0 (SI)(R8*4)
	MOVL       (2*const_fetchAhead)(BX)(AX*4), R8
	MOVL       (SI)(R8*4), R8
	PREFETCHT0 (R10)(R8*4)
	PREFETCHT0 (DI)(R8*8)
	MOVL       (BX)(AX*4), R8
	MOVL       (SI)(R8*4), R11
	LEAL       1(R11), R13
	MOVL       R13, (SI)(R8*4)
	MOVL       R12, (R10)(R11*4)
	MOVQ       (DX)(AX*8), R13
	MOVQ       R13, (DI)(R11*8)
	INCQ       AX
	CMPQ       AX, CX
	JLT        entry

done:
	INCQ R12
	CMPQ R12, hi+8(FP)
	JLT  row
	RET
