;; Tests 16 bytes at a time, which JavaScript cannot. The text is at address 0, and is followed by zeros. Each `mark`
;; function writes a bit for each byte to the bitmap at `$out`. See byte-marks.ts.
(module
  (import "text" "memory" (memory 1))

  ;; Marks each CR and LF, and returns the number of lines. CRLF ends one line.
  (func (export "markLineEnds") (param $length i32) (param $out i32) (result i32)
    (local $at i32) (local $count i32) (local $lf v128) (local $cr v128) (local $lfs v128) (local $crs v128)
    (local.set $lf (i8x16.splat (i32.const 10)))
    (local.set $cr (i8x16.splat (i32.const 13)))
    (loop $next
      (local.set $lfs (i8x16.eq (v128.load (local.get $at)) (local.get $lf)))
      (local.set $crs (i8x16.eq (v128.load (local.get $at)) (local.get $cr)))
      (i32.store16 (local.get $out) (i8x16.bitmask (v128.or (local.get $lfs) (local.get $crs))))
      (local.set $crs (v128.andnot (local.get $crs) (i8x16.eq (v128.load offset=1 (local.get $at)) (local.get $lf))))
      (local.set $count
        (i32.add (local.get $count) (i32.popcnt (i8x16.bitmask (v128.or (local.get $lfs) (local.get $crs))))))
      (local.set $out (i32.add (local.get $out) (i32.const 2)))
      (br_if $next (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 16))) (local.get $length))))
    (local.get $count))

  ;; Marks the ASCII bytes that are in a set of 16 bytes: byte `b` is in it if bit `b >> 4` of `set[b & 15]` is 1.
  (func (export "markSet") (param $length i32) (param $out i32) (param i32 i32 i32 i32)
    (local $at i32) (local $set v128) (local $bits v128) (local $nibble v128) (local $bytes v128) (local $bit v128)
    (local.set $set (i32x4.splat (local.get 2)))
    (local.set $set (i32x4.replace_lane 1 (local.get $set) (local.get 3)))
    (local.set $set (i32x4.replace_lane 2 (local.get $set) (local.get 4)))
    (local.set $set (i32x4.replace_lane 3 (local.get $set) (local.get 5)))
    (local.set $bits (v128.const i8x16 1 2 4 8 16 32 64 128 0 0 0 0 0 0 0 0))
    (local.set $nibble (i8x16.splat (i32.const 15)))
    (loop $next
      (local.set $bytes (v128.load (local.get $at)))
      (local.set $bit
        (i8x16.swizzle (local.get $bits) (v128.and (i16x8.shr_u (local.get $bytes) (i32.const 4)) (local.get $nibble))))
      (local.set $bytes (i8x16.swizzle (local.get $set) (v128.and (local.get $bytes) (local.get $nibble))))
      (i32.store16 (local.get $out)
        (i8x16.bitmask (i8x16.eq (v128.and (local.get $bytes) (local.get $bit)) (local.get $bit))))
      (local.set $out (i32.add (local.get $out) (i32.const 2)))
      (br_if $next (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 16))) (local.get $length)))))

  ;; Adds marks wherever the bytes at offsets 0, `$middleAt` and `$lastAt` have the given values in the bits of `$mask`.
  (func (export "markProbes") (param $length i32) (param $out i32) (param $mask i32)
    (param $first i32) (param $middle i32) (param $middleAt i32) (param $last i32) (param $lastAt i32)
    (local $at i32) (local $masks v128) (local $firsts v128) (local $middles v128) (local $lasts v128)
    (local $differences v128) (local $zeros v128)
    (local.set $masks (i8x16.splat (local.get $mask)))
    (local.set $firsts (i8x16.splat (local.get $first)))
    (local.set $middles (i8x16.splat (local.get $middle)))
    (local.set $lasts (i8x16.splat (local.get $last)))
    (loop $next
      (local.set $differences
        (v128.or
          (v128.xor (v128.load (local.get $at)) (local.get $firsts))
          (v128.or
            (v128.xor (v128.load (i32.add (local.get $at) (local.get $middleAt))) (local.get $middles))
            (v128.xor (v128.load (i32.add (local.get $at) (local.get $lastAt))) (local.get $lasts)))))
      (i32.store16 (local.get $out)
        (i32.or
          (i32.load16_u (local.get $out))
          (i8x16.bitmask (i8x16.eq (v128.and (local.get $differences) (local.get $masks)) (local.get $zeros)))))
      (local.set $out (i32.add (local.get $out) (i32.const 2)))
      (br_if $next (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 16))) (local.get $length)))))

  ;; Changes the case of the 26 letters from `$a` on, in place.
  (func (export "flipCase") (param $length i32) (param $a i32)
    (local $at i32) (local $as v128) (local $letters v128) (local $caseBit v128) (local $bytes v128)
    (local.set $as (i8x16.splat (local.get $a)))
    (local.set $letters (i8x16.splat (i32.const 26)))
    (local.set $caseBit (i8x16.splat (i32.const 32)))
    (loop $next
      (local.set $bytes (v128.load (local.get $at)))
      (v128.store (local.get $at)
        (v128.xor
          (local.get $bytes)
          (v128.and
            (local.get $caseBit)
            (i8x16.lt_u (i8x16.sub (local.get $bytes) (local.get $as)) (local.get $letters)))))
      (br_if $next (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 16))) (local.get $length))))))
