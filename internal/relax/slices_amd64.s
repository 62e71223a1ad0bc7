//go:build !purego

#include "textflag.h"

// In every routine R8, R9 and R10 are start, index and value, SI is x, and AX is the slice.

// COLUMNS sets BX and CX to the byte offsets in index of the slice's first and last-plus-one column.
#define COLUMNS \
	MOVL (R8)(AX*4), BX;  \
	MOVL 4(R8)(AX*4), CX; \
	SHLQ $5, BX;          \
	SHLQ $5, CX

// GATHER loads four entries of x into y, whose low half is x. Single loads
// measure faster than the gather instructions.
#define GATHER(offset, x, y) \
	MOVQ         offset(R9)(BX*1), R13;    \
	MOVQ         (offset+8)(R9)(BX*1), R15; \
	MOVL         R13, R14;                 \
	SHRQ         $32, R13;                 \
	VMOVSD       (SI)(R14*8), x;           \
	VMOVHPD      (SI)(R13*8), x, x;        \
	MOVL         R15, R14;                 \
	SHRQ         $32, R15;                 \
	VMOVSD       (SI)(R14*8), X4;          \
	VMOVHPD      (SI)(R15*8), X4, X4;      \
	VINSERTF128  $1, X4, y, y

// SUMS leaves the slice's off-diagonal products in Y0 and Y1, and its byte offset in a vector in BX.
#define SUMS \
	COLUMNS;                           \
	VXORPD      Y0, Y0, Y0;            \
	VXORPD      Y1, Y1, Y1;            \
	JMP         test;                  \
column:                                \
	GATHER(0, X2, Y2);                 \
	GATHER(16, X3, Y3);                \
	VFMADD231PD (R10)(BX*2), Y2, Y0;   \
	VFMADD231PD 32(R10)(BX*2), Y3, Y1; \
	ADDQ        $32, BX;               \
test:                                  \
	CMPQ        BX, CX;                \
	JLT         column;                \
	MOVQ        AX, BX;                \
	SHLQ        $6, BX

#define ARGUMENTS \
	MOVQ start+0(FP), R8;   \
	MOVQ index+8(FP), R9;   \
	MOVQ value+16(FP), R10; \
	MOVQ x+32(FP), SI;      \
	MOVQ first+48(FP), AX;  \
	MOVQ stop+56(FP), R12

// func productAVX2(start, index *int32, value, diagonal, x, y *float64, first, stop int)
TEXT ·productAVX2(SB), NOSPLIT, $0-64
	ARGUMENTS
	MOVQ diagonal+24(FP), R11
	MOVQ y+40(FP), DI

slice:
	SUMS
	VMOVUPD     (R11)(BX*1), Y2
	VMOVUPD     32(R11)(BX*1), Y3
	VFMSUB231PD (SI)(BX*1), Y2, Y0
	VFMSUB231PD 32(SI)(BX*1), Y3, Y1
	VMOVUPD     Y0, (DI)(BX*1)
	VMOVUPD     Y1, 32(DI)(BX*1)
	INCQ        AX
	CMPQ        AX, R12
	JNE         slice
	VZEROUPPER
	RET

// func sweepAVX2(start, index *int32, value, inverse, x, b *float64, first, stop, step int, keep float64)
TEXT ·sweepAVX2(SB), NOSPLIT, $0-80
	ARGUMENTS
	MOVQ inverse+24(FP), R11
	MOVQ b+40(FP), DI
	MOVQ step+64(FP), DX
	VBROADCASTSD keep+72(FP), Y5

slice:
	SUMS
	VADDPD  (DI)(BX*1), Y0, Y0
	VADDPD  32(DI)(BX*1), Y1, Y1
	VMULPD  (R11)(BX*1), Y0, Y0
	VMULPD  32(R11)(BX*1), Y1, Y1
	VFMADD231PD (SI)(BX*1), Y5, Y0
	VFMADD231PD 32(SI)(BX*1), Y5, Y1
	VMOVUPD Y0, (SI)(BX*1)
	VMOVUPD Y1, 32(SI)(BX*1)
	ADDQ    DX, AX
	CMPQ    AX, R12
	JNE     slice
	VZEROUPPER
	RET

// In the wide routines a slot of a vector is one register, and lane i of the slice sums into Yi.

#define EACH_LANE(op) \
	op(0, Y0); \
	op(1, Y1); \
	op(2, Y2); \
	op(3, Y3); \
	op(4, Y4); \
	op(5, Y5); \
	op(6, Y6); \
	op(7, Y7)

#define CLEAR(lane, y) VXORPD y, y, y

#define ADD_ENTRY(lane, y) \
	MOVL         (4*lane)(R9)(BX*1), R13; \
	SHLQ         $5, R13;                 \
	VBROADCASTSD (8*lane)(R10)(BX*2), Y8; \
	VFMADD231PD  (SI)(R13*1), Y8, y

// WIDE_SUMS also leaves the slice's byte offset in a narrow vector in BX.
#define WIDE_SUMS \
	COLUMNS;              \
	EACH_LANE(CLEAR);     \
	JMP  test;            \
column:                   \
	EACH_LANE(ADD_ENTRY); \
	ADDQ $32, BX;         \
test:                     \
	CMPQ BX, CX;          \
	JLT  column;          \
	MOVQ AX, BX;          \
	SHLQ $6, BX

#define STORE_PRODUCT(lane, y) \
	VBROADCASTSD (8*lane)(R11)(BX*1), Y8;     \
	VFMSUB231PD  (32*lane)(SI)(BX*4), Y8, y; \
	VMOVUPD      y, (32*lane)(DI)(BX*4)

#define STORE_RELAXED(lane, y) \
	VBROADCASTSD (8*lane)(R11)(BX*1), Y8;     \
	VADDPD       (32*lane)(DI)(BX*4), y, y;  \
	VMULPD       Y8, y, y;                   \
	VFMADD231PD  (32*lane)(SI)(BX*4), Y9, y; \
	VMOVUPD      y, (32*lane)(SI)(BX*4)

// func productWideAVX2(start, index *int32, value, diagonal, x, y *float64, first, stop int)
TEXT ·productWideAVX2(SB), NOSPLIT, $0-64
	ARGUMENTS
	MOVQ diagonal+24(FP), R11
	MOVQ y+40(FP), DI

slice:
	WIDE_SUMS
	EACH_LANE(STORE_PRODUCT)
	INCQ AX
	CMPQ AX, R12
	JNE  slice
	VZEROUPPER
	RET

// func sweepWideAVX2(start, index *int32, value, inverse, x, b *float64, first, stop, step int, keep float64)
TEXT ·sweepWideAVX2(SB), NOSPLIT, $0-80
	ARGUMENTS
	MOVQ         inverse+24(FP), R11
	MOVQ         b+40(FP), DI
	MOVQ         step+64(FP), DX
	VBROADCASTSD keep+72(FP), Y9

slice:
	WIDE_SUMS
	EACH_LANE(STORE_RELAXED)
	ADDQ DX, AX
	CMPQ AX, R12
	JNE  slice
	VZEROUPPER
	RET
