#include "go_asm.h"
#include "textflag.h"

TEXT ·convolveAVX2(SB), NOSPLIT, $0-40
	MOVQ sums+0(FP), DI
	MOVQ line+8(FP), SI
	MOVQ kernel+16(FP), DX
	MOVQ taps+24(FP), R8
	MOVQ step+32(FP), R9
	MOVQ $const_narrowSamples, BX

sample:
	VPXOR Y0, Y0, Y0
	MOVQ  R8, CX

tap:
	SUBQ     $16, CX
	VMOVDQU  (SI)(CX*2), Y1
	VPMADDWD (DX)(CX*2), Y1, Y1
	VPADDD   Y1, Y0, Y0
	JG       tap

	VEXTRACTI128 $1, Y0, X1
	VPADDD       X1, X0, X0
	VPSHUFD      $0x4e, X0, X1
	VPADDD       X1, X0, X0
	VPSHUFD      $0xb1, X0, X1
	VPADDD       X1, X0, X0
	VMOVD        X0, (DI)
	ADDQ         $4, DI
	LEAQ         (SI)(R9*2), SI
	DECQ         BX
	JG           sample
	VZEROUPPER
	RET
