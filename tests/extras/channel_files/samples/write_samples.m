% Writes the samples named octave_workspace* and the other octave_* files below. Run it in Octave.
save_header_format_string("# Created by Octave");
H = [5 3 2 1; 1 2 4 6] * 1e-6;
sigma = 1e-7; note = "the lab"; nothing = []; square = @(x) x * sigma; steps = 0:0.5:2;
room.name = "abc"; room.height = 3; room.inner.G = 2 * H; room.tag = "Büro";
C = {H, 2 * H; 3 * H, "text"};
runs = struct("H", {H, 2 * H; 3 * H, 4 * H});
J = int32([5 2 0; 3 7 1; 0 4 9]); mask = sparse([1 0; 0 2]); field = H * i; cube = ones(2, 2, 2);
names = {"H", "sigma", "note", "nothing", "room", "C", "runs", "J", "mask", "field", "cube", "steps"};
save("-text", "octave_workspace.txt", "square", names{:});
save("-v6", "octave_workspace_v6.mat", names{:});
save("-v7", "octave_workspace_v7.mat", names{:});
save("-hdf5", "octave_workspace.h5", "H", "sigma", "note", "nothing", "room", "C", "J", "mask", "steps");
save("-v4", "octave_workspace_v4.mat", "H", "sigma", "note", "mask", "field");
save("-zip", "octave_zip.gz", "H");
W = [1:12; 3:14] * 1.001e-6;
file = fopen("octave_wrapped.txt", "w"); fputs(file, evalc("W")); fclose(file);
