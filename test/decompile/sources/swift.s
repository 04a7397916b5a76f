// What the Swift compiler emits for: func greet(count: Int) throws -> Int { print("hello"); print(long); return try check(count) + 1 }
    .globl _$s3App5greet5countS2i_tKF
    .p2align 2
_$s3App5greet5countS2i_tKF:
    stp x20, x19, [sp, #-32]!
    stp x29, x30, [sp, #16]
    mov x19, x0
    mov x0, #0x6568
    movk x0, #0x6c6c, lsl #16
    movk x0, #0x6f, lsl #32
    mov x1, #0xe500000000000000
    bl _$s3App4show4textySS_tF
    adrp x8, long@PAGE
    add x8, x8, long@PAGEOFF
    sub x8, x8, #32
    mov x0, #22
    movk x0, #0xd000, lsl #48
    orr x1, x8, #0x8000000000000000
    bl _$s3App4show4textySS_tF
    mov x0, x19
    bl _$s3App5checkyS2iKF
    cbnz x21, 1f
    adds x0, x0, #1
    b.vs 2f
1:  ldp x29, x30, [sp, #16]
    ldp x20, x19, [sp], #32
    ret
2:  brk #1

    .cstring
long: .asciz "a text of twenty-two b"

    .section __TEXT,__swift5_entry,regular,no_dead_strip
    .long _$s3App5greet5countS2i_tKF - .
