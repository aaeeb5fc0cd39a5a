// In a Ramp of BITS bits, with any inputs: the value stays between where it was when the target
// was loaded and that target.
reg [`BITS-1:0] start = 0;
always @(posedge clock) if (load) start <= present__q;

wire rises = goal__q > present__q;
always @* begin
    assert((start <= value && value <= goal__q) || (goal__q <= value && value <= start));

    // What each stage has worked out stays true while the ramp waits for its step.
    assert(work__q <= Work__Ready);
    if (work__q >= Work__Distance) assert(rising__q == rises);
    if (work__q >= Work__Arrival) begin
        assert(distance__q == (rises ? goal__q - present__q : present__q - goal__q));
        assert(stepped__q == (rises ? present__q + step__q : present__q - step__q));
    end
    if (work__q == Work__Ready) assert(arrives__q == (distance__q <= step__q));
end
