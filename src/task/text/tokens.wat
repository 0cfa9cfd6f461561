;; Cuts a line of ASCII at marked bytes, and looks each token up in a two-way cache of 2^15 buckets. See token-table.ts.
;; An entry is a key of 12 bytes and then an id, which is 0 in a free entry. Ids count up, so that the arrays which
;; they index are dense, and have the commonest tokens at their start.
(module
  (import "text" "memory" (memory 1))
  ;; The addresses of a bitmap of separators, of the entries, and of the two lists that `cut` appends to.
  (import "text" "separators" (global $separators i32))
  (import "text" "entries" (global $entries i32))
  (import "text" "tokens" (global $tokens i32))
  (import "text" "spans" (global $spans i32))
  (global $lastId (mut i32) (i32.const 0))
  (global $misses (mut i32) (i32.const 0))

  ;; Returns the id that a new token gets in the bucket at `$at`, or 0. A full bucket takes in one token of 16, so that
  ;; tokens which never repeat rarely evict those that do.
  (func $admit (param $at i32) (param $key v128) (result i32)
    (local $id i32)
    (if (i32.load offset=28 (local.get $at))
      (then
        (global.set $misses (i32.add (global.get $misses) (i32.const 1)))
        (if (i32.and (global.get $misses) (i32.const 15)) (then (return (i32.const 0))))
        (local.set $at (i32.add (local.get $at) (i32.and (global.get $misses) (i32.const 16))))
        (local.set $id (i32.load offset=12 (local.get $at))))
      (else
        (if (i32.load offset=12 (local.get $at)) (then (local.set $at (i32.add (local.get $at) (i32.const 16)))))
        (global.set $lastId (local.tee $id (i32.add (global.get $lastId) (i32.const 1))))))
    (v128.store (local.get $at) (i32x4.replace_lane 3 (local.get $key) (local.get $id)))
    (local.get $id))

  ;; Appends each token's id to the `$count` that there are, and returns the new count. A token that was not in the
  ;; cache has its new id negated, or 0, and its start and end at the same index of the spans. A separator has
  ;; `$width` bytes, or is a whole run of marks if that is 0. A token shorter than `$minLength` is dropped.
  (func (export "cut") (param $start i32) (param $end i32) (param $width i32) (param $minLength i32) (param $count i32)
    (result i32)
    (local $stop i32) (local $length i32) (local $skipped i32) (local $id i32) (local $at i32)
    (local $key v128) (local $highBits v128) (local $flippedBit v128) (local $indexes v128)
    (local.set $highBits (i8x16.splat (i32.const 128)))
    (local.set $flippedBit (v128.const i32x4 1 0 0 0))
    (local.set $indexes (v128.const i8x16 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15))
    (loop $token
      ;; Eight bytes of the bitmap give at least 56 marks from any position.
      (local.set $stop (local.get $start))
      (loop $search
        (local.set $skipped
          (i32.wrap_i64
            (i64.ctz
              (i64.or
                (i64.const 0x100000000000000)
                (i64.shr_u
                  (i64.load (i32.add (global.get $separators) (i32.shr_u (local.get $stop) (i32.const 3))))
                  (i64.extend_i32_u (i32.and (local.get $stop) (i32.const 7))))))))
        (local.set $stop (i32.add (local.get $stop) (local.get $skipped)))
        (if (i32.eq (local.get $skipped) (i32.const 56))
          (then (br_if $search (i32.lt_u (local.get $stop) (local.get $end))))))
      (if (i32.gt_u (local.get $stop) (local.get $end)) (then (local.set $stop (local.get $end))))
      (local.set $length (i32.sub (local.get $stop) (local.get $start)))

      (if (i32.ge_u (local.get $length) (local.get $minLength))
        (then
          (block $found
            (local.set $id (i32.const 0))
            (if (i32.le_u (local.get $length) (i32.const 12))
              (then
                ;; The high bits give the length, and the flipped bit tells the empty token from a free entry.
                (local.set $key
                  (v128.xor
                    (local.get $flippedBit)
                    (v128.and
                      (v128.or (v128.load (local.get $start)) (local.get $highBits))
                      (i8x16.lt_s (local.get $indexes) (i8x16.splat (local.get $length))))))
                (local.set $at
                  (i32.add
                    (global.get $entries)
                    (i32.and
                      (i32.const -32)
                      (i32.wrap_i64
                        (i64.shr_u
                          (i64.add
                            (i64.mul (i64x2.extract_lane 0 (local.get $key)) (i64.const 0x9e3779b97f4a7c15))
                            (i64.mul (i64x2.extract_lane 1 (local.get $key)) (i64.const 0xc2b2ae3d27d4eb4f)))
                          (i64.const 44))))))
                ;; An entry has the key if its first three words are equal.
                (local.set $id (i32.load offset=12 (local.get $at)))
                (br_if $found
                  (i32.eq (i32.const 7) (i32x4.bitmask (i32x4.eq (v128.load (local.get $at)) (local.get $key)))))
                (local.set $id (i32.load offset=28 (local.get $at)))
                (br_if $found
                  (i32.eq (i32.const 7)
                    (i32x4.bitmask (i32x4.eq (v128.load offset=16 (local.get $at)) (local.get $key)))))
                (local.set $id (i32.sub (i32.const 0) (call $admit (local.get $at) (local.get $key))))))
            (local.set $at (i32.add (global.get $spans) (i32.shl (local.get $count) (i32.const 3))))
            (i32.store (local.get $at) (local.get $start))
            (i32.store offset=4 (local.get $at) (local.get $stop)))
          (i32.store (i32.add (global.get $tokens) (i32.shl (local.get $count) (i32.const 2))) (local.get $id))
          (local.set $count (i32.add (local.get $count) (i32.const 1)))))
      (if (i32.eq (local.get $stop) (local.get $end)) (then (return (local.get $count))))

      (local.set $start (i32.add (local.get $stop) (local.get $width)))
      (br_if $token (local.get $width))
      (loop $run
        (local.set $skipped
          (i32.wrap_i64
            (i64.ctz
              (i64.or
                (i64.const 0x100000000000000)
                (i64.xor
                  (i64.const -1)
                  (i64.shr_u
                    (i64.load (i32.add (global.get $separators) (i32.shr_u (local.get $start) (i32.const 3))))
                    (i64.extend_i32_u (i32.and (local.get $start) (i32.const 7)))))))))
        (local.set $start (i32.add (local.get $start) (local.get $skipped)))
        (if (i32.eq (local.get $skipped) (i32.const 56))
          (then (br_if $run (i32.lt_u (local.get $start) (local.get $end))))))
      (if (i32.gt_u (local.get $start) (local.get $end)) (then (local.set $start (local.get $end))))
      (br $token))
    (unreachable)))
