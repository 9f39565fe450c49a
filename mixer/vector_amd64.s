#include "go_asm.h"
#include "textflag.h"

TEXT ·addAVX2(SB), NOSPLIT, $0-24
	MOVQ sum+0(FP), DI
	MOVQ pcm+8(FP), SI
	MOVQ count+16(FP), CX

next:
	SUBQ      $8, CX
	VPMOVSXWD (SI)(CX*2), Y0
	VPADDD    (DI)(CX*4), Y0, Y0
	VMOVDQU   Y0, (DI)(CX*4)
	JG        next
	VZEROUPPER
	RET

TEXT ·subtractAVX2(SB), NOSPLIT, $0-32
	MOVQ rest+0(FP), DI
	MOVQ sum+8(FP), DX
	MOVQ pcm+16(FP), SI
	MOVQ count+24(FP), CX

next:
	SUBQ      $8, CX
	VPMOVSXWD (SI)(CX*2), Y0
	VMOVDQU   (DX)(CX*4), Y1
	VPSUBD    Y0, Y1, Y1
	VMOVDQU   Y1, (DI)(CX*4)
	JG        next
	VZEROUPPER
	RET

TEXT ·narrowAVX2(SB), NOSPLIT, $0-25
	MOVQ  out+0(FP), DI
	MOVQ  in+8(FP), SI
	MOVQ  count+16(FP), CX
	VPXOR Y3, Y3, Y3       // the peak of each lane

next:
	SUBQ      $16, CX
	VMOVDQU   (SI)(CX*4), Y0
	VPACKSSDW 32(SI)(CX*4), Y0, Y0
	VPERMQ    $0xd8, Y0, Y0        // packing interleaves the halves
	VMOVDQU   Y0, (DI)(CX*2)
	VPABSW    Y0, Y0
	VPMAXUW   Y0, Y3, Y3
	JG        next

	MOVL         $const_ceiling, AX
	VMOVD        AX, X0
	VPBROADCASTW X0, Y0
	VPSUBUSW     Y0, Y3, Y3
	VPTEST       Y3, Y3
	SETEQ        ret+24(FP)
	VZEROUPPER
	RET
