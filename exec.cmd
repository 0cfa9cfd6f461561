@rem `npm start` uses the shell's exec so that signals reach the job. Windows has none, and finds this instead.
@%*
