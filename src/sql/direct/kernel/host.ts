// The functions that ../kernel-host.ts provides. Positions are addresses in the kernel's memory.

/** `counter` is the address at which the column's values with this signature are counted, or 0 if there is none. */
export declare function onValue(column: i32, signature: i32, start: usize, end: usize, counter: usize): i32;

/** The first time that a key is met in an object at `parent`. An empty span stands for the items of an array. */
export declare function onKey(parent: i32, child: i32, start: usize, end: usize): i32;

/** A row of CSV that the reader might drop or warn of. */
export declare function onRow(start: usize, end: usize): i32;
