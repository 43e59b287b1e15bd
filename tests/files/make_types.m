% Run in Octave. It writes every type in every format, and what Octave's own indexing gives.
crash_dumps_octave_core(false); save_header_format_string('# Created by Octave');
v.scalar = 1.5; v.z = 1 - 2i; v.range = 0:2:6; v.tenths = 0:0.1:0.3; v.down = 5:-2:0; v.none = 1:0;
v.M = [1 2 3; 4 5 6] / 7; v.C = [1+i, Inf; -3e-300, NaN]; v.N = reshape(1:24, 2, 3, 4) * (1 + 2i);
v.empty = zeros(0, 3); v.yes = true; v.mask = [true false; false false];
v.bytes = int8([1 -2; 3 4]); v.count = uint16(1000); v.singles = single([0.5 2]);
v.D = diag([1 2 3]); v.DC = diag([i 2]); v.wide = eye(2, 3); v.P = eye(3)(:, [2 3 1]); v.PT = v.P';
v.S = sparse([1 2], [3 1], [5 6], 2, 3); v.SC = v.S * i; v.S0 = sparse(2, 2);
v.note = "two\n# name: lines"; v.rows = ['ab'; 'cd']; v.blank = '';
v.cells = {1, 'x', [1 2]; [1; 2], {2, {3}}, []}; v.many = num2cell(1:12); v.nothing = {};
v.nested.a.b = [1 2]; v.users = struct('G', {[1 2], [3 4i]}, 'id', {1, 2});
v.grid = struct('G', {1, 2, 3; 4, 5, 6});
for flag = {'-text', '-binary', '-hdf5'}
  save(flag{1}, ['types' flag{1}], '-struct', 'v');
end
save -text -zip types-gzip -struct v
for name = {'D', 'DC', 'wide', 'P', 'PT'}, v.(name{1}) = full(v.(name{1})); end
save -v7 types-v7 -struct v
k = 3; f = @(x) x + k; global G; G = [1 2]; h = 7;
save -text handles-text f G h; save -binary handles-binary f h; save -hdf5 handles-hdf5 f G h

X = reshape(1:120, 2, 5, 3, 4); M = magic(7); row = 11:18; C = num2cell(magic(3)); users = v.grid;
names = {'X(1,1,:,end)', 'X(:,1:2:5,2,1)', 'M(:,[2,4,7])', 'M([1 end],end:-3:1)', 'M(2, end-1)', ...
  'M(:, [1:2, 6 : end])', 'M(9)', 'M(:)', 'M(end)', 'row(2:end/2)', 'row([8 1 1])', 'X(2,:)', ...
  'X(:,2,7)', 'M(:,3,1,1)', 'X(:,2:3,:,2)', 'squeeze(X(:,2,:,1))', 'C{2}', 'C{1,3}', 'C{end}', ...
  'users(2,1).G', 'users(3).G'};
for j = 1:numel(names), parts{j} = eval(names{j}); end
save -v7 indexing.mat X M row C users names parts
