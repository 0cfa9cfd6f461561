declare const sales: import("millrace").DataFrame;
declare const Context: typeof import("millrace").Context;
