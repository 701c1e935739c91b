/* Multinomial probit whose choice sets vary, by Mendell and Elston's approximation to the normal probability.
   The procedures are nested, and their matrices shrink at each step. The likelihood is traced along a line. */
new;
reps = 250;
rndseed 909;
n = 500; nalt = 6; k = 3;
x = rndn(n*nalt,k);
avail = (rndu(n,nalt) .> 0.25) .or (seqa(1,1,nalt)' .<= 2);
u = reshape(x*(1|-0.5|0.5),n,nalt) + rndn(n,nalt);
choice = maxindc((u - 1e9*(1 - avail))');

proc (2) = truncated(c);
    local ratio;
    ratio = pdfn(c)/cdfn(c);
    retp(ratio,ratio*(ratio + c));
endp;

proc (2) = conditioned(c,r);
    local m,mean,shrink,link,v;
    m = rows(c);
    { mean,shrink } = truncated(c[1]);
    link = r[2:m,1];
    v = r[2:m,2:m] - shrink*link*link';
    retp((c[2:m] + link*mean)./sqrt(diag(v)),corrvc(v));
endp;

proc orthant(limit,v);
    local c,r,order,p;
    c = limit./sqrt(diag(v));
    r = corrvc(v);
    p = 1;
    do while rows(c) > 1;
        order = sortind(c);
        p = p*cdfn(c[order[1]]);
        { c,r } = conditioned(c[order],r[order,order]);
    endo;
    retp(p*cdfn(c[1]));
endp;

proc differences(chosen,open);
    local own;
    own = seqa(1,1,nalt) .== chosen;
    retp(selif(eye(nalt) - own',open .and .not own));
endp;

proc loglik(b,rho);
    local sigma,total,i,m;
    sigma = rho^abs(seqa(1,1,nalt) - seqa(1,1,nalt)');
    total = 0;
    for i (1,n,1);
        m = differences(choice[i],avail[i,.]');
        total = total + ln(orthant(-m*(x[(i-1)*nalt+1:i*nalt,.]*b),m*sigma*m'));
    endfor;
    retp(total/n);
endp;

trace = zeros(reps,1);
for j (1,reps,1);
    trace[j] = loglik((1|-0.5|0.5)*(0.5 + j/reps),0.3);
endfor;
format /rd 16,8;
print "@@trace"; print maxc(trace)|meanc(trace)|maxindc(trace);
