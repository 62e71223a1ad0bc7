//go:build !purego

#include "textflag.h"

#define ROW(offset, left, right) \
	VBROADCASTSD offset(R12), Y10; \
	VFMADD231PD  Y8, Y10, left;    \
	VFMADD231PD  Y9, Y10, right

#define STORE(left, right) \
	VADDPD  (R12), left, left;     \
	VADDPD  32(R12), right, right; \
	VMOVUPD left, (R12);           \
	VMOVUPD right, 32(R12);        \
	ADDQ    R8, R12

// func addTilesAVX2(c *float64, cStride int, a, b *float64, stride, cols, depth int)
TEXT ·addTilesAVX2(SB), NOSPLIT, $0-56
	MOVQ c+0(FP), DI
	MOVQ cStride+8(FP), R8
	MOVQ a+16(FP), SI
	MOVQ b+24(FP), BX
	MOVQ stride+32(FP), R9
	MOVQ cols+40(FP), R10
	MOVQ depth+48(FP), R11
	SHLQ $3, R8
	SHLQ $3, R9

tile:
	VXORPD Y0, Y0, Y0
	VXORPD Y1, Y1, Y1
	VXORPD Y2, Y2, Y2
	VXORPD Y3, Y3, Y3
	VXORPD Y4, Y4, Y4
	VXORPD Y5, Y5, Y5
	VXORPD Y6, Y6, Y6
	VXORPD Y7, Y7, Y7
	MOVQ   SI, R12
	MOVQ   BX, R13
	MOVQ   R11, CX

term:
	VMOVUPD    (R13), Y8
	VMOVUPD    32(R13), Y9
	PREFETCHT0 120(R13)
	ROW(0, Y0, Y1)
	ROW(8, Y2, Y3)
	ROW(16, Y4, Y5)
	ROW(24, Y6, Y7)
	ADDQ       R9, R12
	ADDQ       R9, R13
	DECQ       CX
	JNZ        term

	MOVQ DI, R12
	STORE(Y0, Y1)
	STORE(Y2, Y3)
	STORE(Y4, Y5)
	STORE(Y6, Y7)
	ADDQ $64, DI
	ADDQ $64, BX
	SUBQ $8, R10
	JG   tile
	VZEROUPPER
	RET

#define WIDEZERO(p, q, r, s) \
	VPXORQ p, p, p; \
	VPXORQ q, q, q; \
	VPXORQ r, r, r; \
	VPXORQ s, s, s

#define WIDEROW(offset, p, q, r, s) \
	VBROADCASTSD offset(R12), Z20; \
	VFMADD231PD  Z16, Z20, p;      \
	VFMADD231PD  Z17, Z20, q;      \
	VFMADD231PD  Z18, Z20, r;      \
	VFMADD231PD  Z19, Z20, s

#define WIDESTORE(p, q, r, s) \
	VADDPD  (R12), p, p;    \
	VADDPD  64(R12), q, q;  \
	VADDPD  128(R12), r, r; \
	VADDPD  192(R12), s, s; \
	VMOVUPD p, (R12);       \
	VMOVUPD q, 64(R12);     \
	VMOVUPD r, 128(R12);    \
	VMOVUPD s, 192(R12);    \
	ADDQ    R8, R12

// func addTilesAVX512(c *float64, cStride int, a, b *float64, stride, cols, depth int)
TEXT ·addTilesAVX512(SB), NOSPLIT, $0-56
	MOVQ c+0(FP), DI
	MOVQ cStride+8(FP), R8
	MOVQ a+16(FP), SI
	MOVQ b+24(FP), BX
	MOVQ stride+32(FP), R9
	MOVQ cols+40(FP), R10
	MOVQ depth+48(FP), R11
	SHLQ $3, R8
	SHLQ $3, R9

tile:
	WIDEZERO(Z0, Z1, Z2, Z3)
	WIDEZERO(Z4, Z5, Z6, Z7)
	WIDEZERO(Z8, Z9, Z10, Z11)
	WIDEZERO(Z12, Z13, Z14, Z21)
	MOVQ SI, R12
	MOVQ BX, R13
	MOVQ R11, CX

term:
	VMOVUPD (R13), Z16
	VMOVUPD 64(R13), Z17
	VMOVUPD 128(R13), Z18
	VMOVUPD 192(R13), Z19
	WIDEROW(0, Z0, Z1, Z2, Z3)
	WIDEROW(8, Z4, Z5, Z6, Z7)
	WIDEROW(16, Z8, Z9, Z10, Z11)
	WIDEROW(24, Z12, Z13, Z14, Z21)
	ADDQ    R9, R12
	ADDQ    R9, R13
	DECQ    CX
	JNZ     term

	MOVQ DI, R12
	WIDESTORE(Z0, Z1, Z2, Z3)
	WIDESTORE(Z4, Z5, Z6, Z7)
	WIDESTORE(Z8, Z9, Z10, Z11)
	WIDESTORE(Z12, Z13, Z14, Z21)
	ADDQ $256, DI
	ADDQ $256, BX
	SUBQ $32, R10
	JG   tile
	VZEROUPPER
	RET

// func finishRowAVX2(row []float64, a, b *float64, stride, depth int) (sum, least float64)
TEXT ·finishRowAVX2(SB), NOSPLIT, $0-72
	MOVQ         row_base+0(FP), DI
	MOVQ         row_len+8(FP), R10
	MOVQ         a+24(FP), SI
	MOVQ         b+32(FP), BX
	MOVQ         stride+40(FP), R9
	MOVQ         depth+48(FP), R11
	SHLQ         $3, R9
	MOVQ         $0x7ff0000000000000, AX
	VMOVQ        AX, X1
	VPBROADCASTQ X1, Y1                  // the least entries
	VXORPD       Y0, Y0, Y0              // the sums
	VXORPD       Y2, Y2, Y2
	TESTQ        R10, R10
	JZ           reduce

group:
	VMOVUPD (DI), Y3
	XORQ    AX, AX
	MOVQ    R11, CX
	TESTQ   CX, CX
	JZ      measure

term:
	VBROADCASTSD (SI)(AX*1), Y4
	VFMADD231PD  (BX)(AX*1), Y4, Y3
	ADDQ         R9, AX
	DECQ         CX
	JNZ          term
	VMOVUPD      Y3, (DI)

measure:
	VADDPD Y3, Y0, Y0

	// A zero becomes a NaN, which the minimum passes over.
	VCMPPD $0, Y2, Y3, Y4
	VORPD  Y4, Y3, Y3
	VMINPD Y1, Y3, Y1
	ADDQ   $32, DI
	ADDQ   $32, BX
	SUBQ   $4, R10
	JG     group

reduce:
	VEXTRACTF128 $1, Y0, X3
	VEXTRACTF128 $1, Y1, X4
	VADDPD       X3, X0, X0
	VMINPD       X4, X1, X1
	VPERMILPD    $1, X0, X3
	VPERMILPD    $1, X1, X4
	VADDSD       X3, X0, X0
	VMINSD       X4, X1, X1
	VMOVSD       X0, sum+56(FP)
	VMOVSD       X1, least+64(FP)
	VZEROUPPER
	RET

// func scaleRowAVX2(row []float64, factor float64)
TEXT ·scaleRowAVX2(SB), NOSPLIT, $0-32
	MOVQ         row_base+0(FP), DI
	MOVQ         row_len+8(FP), CX
	VBROADCASTSD factor+24(FP), Y0
	TESTQ        CX, CX
	JZ           done

group:
	VMULPD  (DI), Y0, Y1
	VMOVUPD Y1, (DI)
	ADDQ    $32, DI
	SUBQ    $4, CX
	JG      group

done:
	VZEROUPPER
	RET
