declare const sales: import("millrace").DataFrame;
