// RxJS's index loads over 200 files, a third of all that a launch would load. These few are what we use.
export { race } from "rxjs/internal/observable/race";
export { timer } from "rxjs/internal/observable/timer";
export { ReplaySubject } from "rxjs/internal/ReplaySubject";
export { asyncScheduler } from "rxjs/internal/scheduler/async";
export { Subject } from "rxjs/internal/Subject";
