//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// Each kernel is written once, in terms of macros that are defined for one column and then for four:
//
//	EACH(op) does op(offset in a vector, offset in the diagonal, register) for the registers of a slice's sums.
//	PER_SLOT(address, register) loads the diagonal or its inverse, to match such a register.
//	ADD_COLUMN adds the column at BX to the sums.
//	VECTOR_SHIFT is the logarithm of a slice's bytes in a vector.
//
// DX is the operands, R9 and R10 are index and value, SI and DI are x and y, and Y15 is keep.
// AX is the slice, R8 its offset in a vector, and R11 that in the diagonal.

#define LOWER    (operands_matrix+slices_lower)
#define UPPER    (operands_matrix+slices_upper)
#define DIAGONAL (operands_matrix+slices_diagonal)
#define INVERSE  (operands_matrix+slices_inverse)

// AHEAD is how many bytes of index are fetched before they are needed.
#define AHEAD 1024

#define BEGIN \
	MOVQ         (operands_matrix+slices_index)(DX), R9;  \
	MOVQ         (operands_matrix+slices_value)(DX), R10; \
	VBROADCASTSD (operands_matrix+slices_keep)(DX), Y15;  \
	MOVQ         operands_x(DX), SI;                      \
	MOVQ         operands_y(DX), DI

#define LOCATE \
	MOVQ AX, R8;            \
	SHLQ $VECTOR_SHIFT, R8; \
	MOVQ AX, R11;           \
	SHLQ $6, R11

// ADD_SUMS adds the slice's products with a triangle, and prefetches at the given distance.
#define ADD_SUMS(triangle, ahead, column, test) \
	MOVQ       triangle(DX), R13;       \
	MOVL       (R13)(AX*4), BX;         \
	MOVL       4(R13)(AX*4), CX;        \
	SHLQ       $5, BX;                  \
	SHLQ       $5, CX;                  \
	JMP        test;                    \
column:                                 \
	PREFETCHT0 (ahead)(R9)(BX*1);       \
	PREFETCHT0 (2*ahead)(R10)(BX*2);    \
	ADD_COLUMN;                         \
	ADDQ       $32, BX;                 \
test:                                   \
	CMPQ       BX, CX;                  \
	JLT        column

// FETCH prefetches a slice of a vector, and FETCH_DIAGONAL one of the diagonal or its inverse.
#define FETCH(ahead, vector)          PREFETCHT0 (ahead)(vector)(R8*1)
#define FETCH_DIAGONAL(ahead, vector) PREFETCHT0 (ahead)(vector)(R11*1)

#define CLEAR(v, d, y)        VXORPD y, y, y
#define LOAD(v, d, y)         VMOVUPD v(R13)(R8*1), y
#define TIMES(v, d, y)        VMULPD v(R13)(R8*1), y, y
#define STORE_X(v, d, y)      VMOVUPD y, v(SI)(R8*1)
#define STORE_Y(v, d, y)      VMOVUPD y, v(DI)(R8*1)
#define ADD_KEPT(v, d, y)     VFMADD231PD v(SI)(R8*1), Y15, y

#define FROM_Y(v, d, y) \
	VMOVUPD v(DI)(R8*1), Y8; \
	VSUBPD  y, Y8, y

#define TIMES_INVERSE(v, d, y) \
	PER_SLOT(d(R13)(R11*1), Y8); \
	VMULPD Y8, y, y

#define FROM_DIAGONAL(v, d, y) \
	PER_SLOT(d(R13)(R11*1), Y8); \
	VFMSUB231PD v(SI)(R8*1), Y8, y

// RELAX_BACK has the inverse in R13 and the diagonal in R14.
#define RELAX_BACK(v, d, y) \
	VADDPD      v(DI)(R8*1), y, Y9;   \
	PER_SLOT(d(R13)(R11*1), Y8);      \
	VMULPD      Y8, Y9, Y9;           \
	VFMADD231PD v(SI)(R8*1), Y15, Y9; \
	VMOVUPD     Y9, v(SI)(R8*1);      \
	PER_SLOT(d(R14)(R11*1), Y8);      \
	VFMSUB231PD Y9, Y8, y;            \
	VMOVUPD     y, v(DI)(R8*1)

#define SCALE \
	MOVQ  operands_scale(DX), R13; \
	TESTQ R13, R13;                \
	JEQ   scaled;                  \
	EACH(TIMES);                   \
scaled:

// The three kernels take the slices from AX up to R12, or for BACKWARD from below AX down to R12.

#define FORWARD \
	BEGIN;                                          \
	JMP  more;                                      \
slice:                                              \
	LOCATE;                                         \
	MOVQ operands_b(DX), R13;                       \
	FETCH(AHEAD, R13);                              \
	FETCH(AHEAD, SI);                               \
	FETCH(AHEAD, DI);                               \
	EACH(LOAD);                                     \
	SCALE;                                          \
	ADD_SUMS(LOWER, AHEAD, lowerColumn, lowerTest); \
	EACH(STORE_Y);                                  \
	CMPB operands_lowerOnly(DX), $0;                \
	JEQ  whole;                                     \
	MOVQ INVERSE(DX), R13;                          \
	FETCH_DIAGONAL(AHEAD, R13);                     \
	EACH(TIMES_INVERSE);                            \
	JMP  store;                                     \
whole:                                              \
	ADD_SUMS(UPPER, AHEAD, upperColumn, upperTest); \
	MOVQ INVERSE(DX), R13;                          \
	FETCH_DIAGONAL(AHEAD, R13);                     \
	EACH(TIMES_INVERSE);                            \
	EACH(ADD_KEPT);                                 \
store:                                              \
	EACH(STORE_X);                                  \
	INCQ AX;                                        \
more:                                               \
	CMPQ AX, R12;                                   \
	JLT  slice;                                     \
	VZEROUPPER

#define BACKWARD \
	BEGIN;                                           \
	JMP  more;                                       \
slice:                                               \
	DECQ AX;                                         \
	LOCATE;                                          \
	EACH(CLEAR);                                     \
	ADD_SUMS(UPPER, -AHEAD, upperColumn, upperTest); \
	MOVQ INVERSE(DX), R13;                           \
	MOVQ DIAGONAL(DX), R14;                          \
	FETCH(-AHEAD, SI);                               \
	FETCH(-AHEAD, DI);                               \
	FETCH_DIAGONAL(-AHEAD, R13);                     \
	FETCH_DIAGONAL(-AHEAD, R14);                     \
	EACH(RELAX_BACK);                                \
more:                                                \
	CMPQ AX, R12;                                    \
	JGT  slice;                                      \
	VZEROUPPER

#define PRODUCT \
	BEGIN;                                          \
	JMP  more;                                      \
slice:                                              \
	LOCATE;                                         \
	FETCH(AHEAD, SI);                               \
	FETCH(AHEAD, DI);                               \
	EACH(CLEAR);                                    \
	ADD_SUMS(LOWER, AHEAD, lowerColumn, lowerTest); \
	CMPB operands_lowerOnly(DX), $0;                \
	JEQ  whole;                                     \
	EACH(FROM_Y);                                   \
	JMP  store;                                     \
whole:                                              \
	ADD_SUMS(UPPER, AHEAD, upperColumn, upperTest); \
	MOVQ DIAGONAL(DX), R13;                         \
	EACH(FROM_DIAGONAL);                            \
store:                                              \
	SCALE;                                          \
	EACH(STORE_Y);                                  \
	INCQ AX;                                        \
more:                                               \
	CMPQ AX, R12;                                   \
	JLT  slice;                                     \
	VZEROUPPER

// For one column, the sums of a slice fill two registers.

#define VECTOR_SHIFT 6
#define PER_SLOT(address, y) VMOVUPD address, y

#define EACH(op) \
	op(0, 0, Y0); \
	op(32, 32, Y1)

// GATHER loads four entries of x into y, whose low half is x. Single loads
// measure faster than the gather instructions.
#define GATHER(offset, x, y) \
	MOVQ        offset(R9)(BX*1), R13;     \
	MOVQ        (offset+8)(R9)(BX*1), R15; \
	MOVL        R13, R14;                  \
	SHRQ        $32, R13;                  \
	VMOVSD      (SI)(R14*8), x;            \
	VMOVHPD     (SI)(R13*8), x, x;         \
	MOVL        R15, R14;                  \
	SHRQ        $32, R15;                  \
	VMOVSD      (SI)(R14*8), X4;           \
	VMOVHPD     (SI)(R15*8), X4, X4;       \
	VINSERTF128 $1, X4, y, y

#define ADD_COLUMN \
	GATHER(0, X2, Y2);               \
	GATHER(16, X3, Y3);              \
	VFMADD231PD (R10)(BX*2), Y2, Y0; \
	VFMADD231PD 32(R10)(BX*2), Y3, Y1

// func forwardAVX2(o *operands, lo, hi int)
TEXT ·forwardAVX2(SB), NOSPLIT, $0-24
	MOVQ o+0(FP), DX
	MOVQ lo+8(FP), AX
	MOVQ hi+16(FP), R12
	FORWARD
	RET

// func backwardAVX2(o *operands, lo, hi int)
TEXT ·backwardAVX2(SB), NOSPLIT, $0-24
	MOVQ o+0(FP), DX
	MOVQ hi+16(FP), AX
	MOVQ lo+8(FP), R12
	BACKWARD
	RET

// func productAVX2(o *operands, lo, hi int)
TEXT ·productAVX2(SB), NOSPLIT, $0-24
	MOVQ o+0(FP), DX
	MOVQ lo+8(FP), AX
	MOVQ hi+16(FP), R12
	PRODUCT
	RET

// For four columns, a slot of a vector is one register, and lane i of the slice sums into Yi.

#undef VECTOR_SHIFT
#undef PER_SLOT
#undef EACH
#undef ADD_COLUMN

#define VECTOR_SHIFT 8
#define PER_SLOT(address, y) VBROADCASTSD address, y

#define EACH(op) \
	op(0, 0, Y0);    \
	op(32, 8, Y1);   \
	op(64, 16, Y2);  \
	op(96, 24, Y3);  \
	op(128, 32, Y4); \
	op(160, 40, Y5); \
	op(192, 48, Y6); \
	op(224, 56, Y7)

#define ADD_ENTRY(v, d, y) \
	MOVL         (d/2)(R9)(BX*1), R13; \
	SHLQ         $5, R13;              \
	VBROADCASTSD d(R10)(BX*2), Y8;     \
	VFMADD231PD  (SI)(R13*1), Y8, y

#define ADD_COLUMN EACH(ADD_ENTRY)

// func forwardWideAVX2(o *operands, lo, hi int)
TEXT ·forwardWideAVX2(SB), NOSPLIT, $0-24
	MOVQ o+0(FP), DX
	MOVQ lo+8(FP), AX
	MOVQ hi+16(FP), R12
	FORWARD
	RET

// func backwardWideAVX2(o *operands, lo, hi int)
TEXT ·backwardWideAVX2(SB), NOSPLIT, $0-24
	MOVQ o+0(FP), DX
	MOVQ hi+16(FP), AX
	MOVQ lo+8(FP), R12
	BACKWARD
	RET

// func productWideAVX2(o *operands, lo, hi int)
TEXT ·productWideAVX2(SB), NOSPLIT, $0-24
	MOVQ o+0(FP), DX
	MOVQ lo+8(FP), AX
	MOVQ hi+16(FP), R12
	PRODUCT
	RET
