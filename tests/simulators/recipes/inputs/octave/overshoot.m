% The step response of a damped oscillator.
design = jsondecode(fileread("inputs.json"));
slope = @(y, t) [y(2); 1 - y(1) - 2 * design.damping * y(2)];
y = lsode(slope, [0; 0], linspace(0, 10, 10001));
printf("overshoot = %.17g\n", max(y(:, 1)) - 1);
