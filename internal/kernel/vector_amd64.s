//go:build !purego

#include "textflag.h"

#define CLEAR_SUMS \
	VXORPD Y0, Y0, Y0; \
	VXORPD Y1, Y1, Y1; \
	VXORPD Y2, Y2, Y2; \
	VXORPD Y3, Y3, Y3

// TOTAL adds the lanes of ya and yb into xa, the low end of ya.
#define TOTAL(ya, yb, xa) \
	VADDPD       yb, ya, ya; \
	VEXTRACTF128 $1, ya, X8; \
	VADDPD       X8, xa, xa; \
	VHADDPD      xa, xa, xa

// func dot2AVX2(n int, x, y, z *float64) (xy, xz float64)
TEXT ·dot2AVX2(SB), NOSPLIT, $0-48
	MOVQ n+0(FP), CX
	MOVQ x+8(FP), SI
	MOVQ y+16(FP), DX
	MOVQ z+24(FP), BX
	XORQ AX, AX
	CLEAR_SUMS

loop:
	VMOVUPD     (SI)(AX*8), Y4
	VMOVUPD     32(SI)(AX*8), Y5
	VFMADD231PD (DX)(AX*8), Y4, Y0
	VFMADD231PD 32(DX)(AX*8), Y5, Y1
	VFMADD231PD (BX)(AX*8), Y4, Y2
	VFMADD231PD 32(BX)(AX*8), Y5, Y3
	ADDQ        $8, AX
	CMPQ        AX, CX
	JLT         loop
	TOTAL(Y0, Y1, X0)
	TOTAL(Y2, Y3, X2)
	VZEROUPPER
	MOVSD       X0, xy+32(FP)
	MOVSD       X2, xz+40(FP)
	RET

// func axpyAVX2(n int, w, x, y, z *float64, a float64) (ww, wz float64)
TEXT ·axpyAVX2(SB), NOSPLIT, $0-64
	MOVQ         n+0(FP), CX
	MOVQ         w+8(FP), DI
	MOVQ         x+16(FP), SI
	MOVQ         y+24(FP), DX
	MOVQ         z+32(FP), BX
	VBROADCASTSD a+40(FP), Y6
	XORQ         AX, AX
	CLEAR_SUMS

loop:
	VMOVUPD     (SI)(AX*8), Y4
	VMOVUPD     32(SI)(AX*8), Y5
	VFMADD231PD (DX)(AX*8), Y6, Y4
	VFMADD231PD 32(DX)(AX*8), Y6, Y5
	VMOVUPD     Y4, (DI)(AX*8)
	VMOVUPD     Y5, 32(DI)(AX*8)
	VFMADD231PD Y4, Y4, Y0
	VFMADD231PD Y5, Y5, Y1
	VFMADD231PD (BX)(AX*8), Y4, Y2
	VFMADD231PD 32(BX)(AX*8), Y5, Y3
	ADDQ        $8, AX
	CMPQ        AX, CX
	JLT         loop
	TOTAL(Y0, Y1, X0)
	TOTAL(Y2, Y3, X2)
	VZEROUPPER
	MOVSD       X0, ww+48(FP)
	MOVSD       X2, wz+56(FP)
	RET

// func combineAVX2(n int, w, x, y, z *float64, a, b float64)
TEXT ·combineAVX2(SB), NOSPLIT, $0-56
	MOVQ         n+0(FP), CX
	MOVQ         w+8(FP), DI
	MOVQ         x+16(FP), SI
	MOVQ         y+24(FP), DX
	MOVQ         z+32(FP), BX
	VBROADCASTSD a+40(FP), Y6
	VBROADCASTSD b+48(FP), Y7
	XORQ         AX, AX

loop:
	VMOVUPD     (SI)(AX*8), Y4
	VFMADD231PD (DX)(AX*8), Y6, Y4
	VFMADD231PD (BX)(AX*8), Y7, Y4
	VMOVUPD     Y4, (DI)(AX*8)
	ADDQ        $4, AX
	CMPQ        AX, CX
	JLT         loop
	VZEROUPPER
	RET

// func scaleAVX2(n int, w, x *float64, a float64)
TEXT ·scaleAVX2(SB), NOSPLIT, $0-32
	MOVQ         n+0(FP), CX
	MOVQ         w+8(FP), DI
	MOVQ         x+16(FP), SI
	VBROADCASTSD a+24(FP), Y6
	XORQ         AX, AX

loop:
	VMULPD  (SI)(AX*8), Y6, Y4
	VMOVUPD Y4, (DI)(AX*8)
	ADDQ    $4, AX
	CMPQ    AX, CX
	JLT     loop
	VZEROUPPER
	RET

// TWO_SUM adds four terms to hi, and what that loses to lo.
#define TWO_SUM(offset, hi, lo) \
	VMOVUPD offset(SI)(AX*8), Y4; \
	VADDPD  Y4, hi, Y5;           \
	VSUBPD  hi, Y5, Y6;           \
	VSUBPD  Y6, Y5, Y7;           \
	VSUBPD  Y7, hi, Y7;           \
	VSUBPD  Y6, Y4, Y6;           \
	VADDPD  Y6, Y7, Y7;           \
	VADDPD  Y7, lo, lo;           \
	VMOVAPD Y5, hi

// func twoSumsAVX2(n int, terms *float64, lanes *[2][8]float64)
TEXT ·twoSumsAVX2(SB), NOSPLIT, $0-24
	MOVQ n+0(FP), CX
	MOVQ terms+8(FP), SI
	MOVQ lanes+16(FP), DI
	XORQ AX, AX
	CLEAR_SUMS

loop:
	TWO_SUM(0, Y0, Y2)
	TWO_SUM(32, Y1, Y3)
	ADDQ    $8, AX
	CMPQ    AX, CX
	JLT     loop
	VMOVUPD Y0, (DI)
	VMOVUPD Y1, 32(DI)
	VMOVUPD Y2, 64(DI)
	VMOVUPD Y3, 96(DI)
	VZEROUPPER
	RET
