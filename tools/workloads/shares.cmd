/* Berry's contraction for the mean utilities of a random-coefficients logit, over a grid of their spread. */
new;
reps = 40;
rndseed 606;
nmarket = 20; nprod = 15; ndraw = 200; n = nmarket*nprod;
x = rndn(n,1); draws = rndn(1,ndraw); last = seqa(nprod,nprod,nmarket);
market = seqa(1,1,nmarket).*.ones(nprod,1);

proc shares(delta,mu);
    local e,total;
    e = exp(delta + mu);
    total = cumsumc(e);
    total = total[last,.];
    total = total - (zeros(1,ndraw)|total[1:nmarket-1,.]);
    retp(meanc((e./(1 + total[market,.]))'));
endp;

observed = shares(-3 + x + 0.3*rndn(n,1),x*draws);
fit = zeros(reps,1); steps = 0;
for j (1,reps,1);
    mu = (0.5 + j/reps)*x*draws;
    delta = ln(observed); change = 1;
    do while change > 1e-12;
        next = delta + ln(observed) - ln(shares(delta,mu));
        change = maxc(abs(next - delta));
        delta = next; steps = steps + 1;
    endo;
    z = ones(n,1)~x;
    e = delta - z*(delta/z);
    fit[j] = (e'(x^2))^2;
endfor;
format /rd 16,8;
print "@@fit"; print meanc(fit)|minindc(fit)|steps;
