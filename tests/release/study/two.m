function mpc = two
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
1 3 20 0 0 0 1 1 0 230 1 1.1 0.9;
2 1 100 0 0 0 1 1 0 230 1 1.1 0.9;
];
mpc.gen = [
1 0 0 0 0 1 100 1 300 0;
2 0 0 0 0 1 100 1 40 0;
2 0 0 0 0 1 100 0 30 0;
];
mpc.gen_name = {
'coal';
'gas';
'wind';
};
mpc.branch = [
1 2 0 0.1 0 60 60 60 0 0 1 -360 360;
];
mpc.gencost = [
2 0 0 2 10 0;
2 0 0 2 50 0;
2 0 0 2 0 0;
];
