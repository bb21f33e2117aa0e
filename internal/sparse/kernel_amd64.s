//go:build !noasm

#include "go_asm.h"
#include "textflag.h"

// ENTRY adds entry AX + k of the matrix, times its row of x, to two accumulators. It also asks
// for the row of x that is needed lookAhead entries later, since a long edge would otherwise stall on memory.
#define ENTRY(k, low, high) \
	MOVL         (4*(k+const_lookAhead))(R11)(AX*4), R13; \
	SHLQ         $6, R13;              \
	PREFETCHT0   (SI)(R13*1);          \
	MOVL         (4*k)(R11)(AX*4), DX; \
	VBROADCASTSD (8*k)(R12)(AX*8), Y4; \
	SHLQ         $6, DX;               \
	VFMADD231PD  (SI)(DX*1), Y4, low;  \
	VFMADD231PD  32(SI)(DX*1), Y4, high

// func multiplyRowsAVX2(dst, x, u, v []float64, offsets []int, columns []int32, values []float64, gain, a, b float64)
TEXT ·multiplyRowsAVX2(SB), NOSPLIT, $0-192
	MOVQ         dst_base+0(FP), DI
	MOVQ         x_base+24(FP), SI
	MOVQ         u_base+48(FP), R8
	MOVQ         v_base+72(FP), R9
	MOVQ         offsets_base+96(FP), R10
	MOVQ         offsets_len+104(FP), CX
	MOVQ         columns_base+120(FP), R11
	MOVQ         values_base+144(FP), R12
	VBROADCASTSD gain+168(FP), Y10
	VBROADCASTSD a+176(FP), Y11
	VBROADCASTSD b+184(FP), Y12
	MOVQ         (R10), AX
	JMP          next

row:
	ADDQ   $8, R10
	MOVQ   (R10), BX
	DECQ   BX                // the row's last entry
	VXORPD Y0, Y0, Y0
	VXORPD Y1, Y1, Y1
	VXORPD Y2, Y2, Y2
	VXORPD Y3, Y3, Y3
	JMP    more

pair:
	ENTRY(0, Y0, Y1)
	ENTRY(1, Y2, Y3)
	ADDQ $2, AX

more:
	CMPQ AX, BX
	JLT  pair
	JGT  store
	ENTRY(0, Y0, Y1)
	INCQ AX

store:
	VADDPD      Y2, Y0, Y0
	VADDPD      Y3, Y1, Y1
	VMULPD      Y10, Y0, Y0
	VMULPD      Y10, Y1, Y1
	VFMADD231PD (R8), Y11, Y0
	VFMADD231PD 32(R8), Y11, Y1
	VFMADD231PD (R9), Y12, Y0
	VFMADD231PD 32(R9), Y12, Y1
	VMOVUPD     Y0, (DI)
	VMOVUPD     Y1, 32(DI)
	ADDQ        $64, DI
	ADDQ        $64, R8
	ADDQ        $64, R9

next:
	DECQ CX
	JGT  row
	VZEROUPPER
	RET
