/* Residual bootstrap of a VAR's impulse responses. */
new;
reps = 4000;
rndseed 202;
nobs = 200; k = 3; p = 2; horizon = 20;
y = recserar(rndn(nobs,k),zeros(1,k),0.5~0.7~0.3);

proc (2) = fit(y);
    local x,j,b;
    x = ones(nobs,1);
    for j (1,p,1); x = x~lagn(y,j); endfor;
    x = trimr(x,p,0); y = trimr(y,p,0);
    b = y/x;
    retp(b,y - x*b);
endp;

proc responses(b,e);
    local f,s,out,h;
    f = b[2:rows(b),.]'|(eye(k*(p-1))~zeros(k*(p-1),k));
    s = chol(vcx(e))'|zeros(k*(p-1),k);
    out = zeros(horizon,1);
    for h (1,horizon,1); out[h] = s[2,1] + s[2,2]; s = f*s; endfor;
    retp(out);
endp;

{ b,e } = fit(y);
kept = zeros(reps,horizon);
for r (1,reps,1);
    u = e[1 + floor(rows(e)*rndu(nobs,1)),.];
    z = y;
    for t (p+1,nobs,1);
        z[t,.] = (1~vecr(z[t-1:t-p,.])')*b + u[t,.];
    endfor;
    { br,er } = fit(z);
    kept[r,.] = responses(br,er)';
endfor;
format /rd 16,8;
print "@@mean"; print meanc(kept[.,1:4]);
print "@@sd"; print stdc(kept[.,1:4]);
