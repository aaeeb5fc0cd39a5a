// In a CrossingFifo of 2^BITS words, with any inputs and any clocks: a word is taken in only while
// fewer than 2^BITS are unread, so it never lands on one of them.
(* hierconn *) wire [`BITS:0] \tail_at_writer.gray__q , \tail_at_writer.gray_at_sink.metastable__q ,
    \tail_at_writer.gray_at_sink.settled__q , \published_at_reader.gray__q ,
    \published_at_reader.gray_at_sink.metastable__q , \published_at_reader.gray_at_sink.settled__q ;

// The binary value of each Gray-coded stage, which spares the solver from decoding them.
reg [`BITS:0] t0 = 0, t1 = 0, t2 = 0, p0 = 0, p1 = 0, p2 = 0;
always @(posedge write_clock) {t0, t1, p2} <= {t1, t2, published__q};
always @(posedge read_clock) {p0, p1, t2} <= {p1, p2, tail__q};
always @* begin
    assert(\tail_at_writer.gray_at_sink.settled__q == (t0 ^ t0 >> 1));
    assert(\tail_at_writer.gray_at_sink.metastable__q == (t1 ^ t1 >> 1));
    assert(\tail_at_writer.gray__q == (t2 ^ t2 >> 1));
    assert(\published_at_reader.gray_at_sink.settled__q == (p0 ^ p0 >> 1));
    assert(\published_at_reader.gray_at_sink.metastable__q == (p1 ^ p1 >> 1));
    assert(\published_at_reader.gray__q == (p2 ^ p2 >> 1));
end

// Pointers wrap, so each is placed by the order in which the writer's copy of the tail will reach it.
wire [`BITS:0] base = tail_at_writer__sink;
function [`BITS+1:0] place(input [`BITS:0] pointer, input [`BITS:0] from);
    place = {pointer < from, pointer};
endfunction

wire [`BITS+1:0] a0 = place(t0, base);
wire [`BITS+1:0] a1 = place(t1, base);
wire [`BITS+1:0] a2 = place(t2, base);
wire [`BITS+1:0] read_to = place(tail__q, base);
wire [`BITS+1:0] b0 = place(published_at_reader__sink, base);
wire [`BITS+1:0] b1 = place(p0, base);
wire [`BITS+1:0] b2 = place(p1, base);
wire [`BITS+1:0] b3 = place(p2, base);
wire [`BITS+1:0] b4 = place(published__q, base);
wire [`BITS+1:0] b5 = place(committed__q, base);
wire [`BITS+1:0] written_to = place(head__q, base);
wire [`BITS+1:0] one_lap = place(base ^ 1 << `BITS, base);

always @* begin
    if (writing__d) assert(read_to <= written_to && written_to < one_lap);

    assert(a0 <= a1 && a1 <= a2 && a2 <= read_to && read_to <= b0);
    assert(b0 <= b1 && b1 <= b2 && b2 <= b3 && b3 <= b4 && b4 <= b5 && b5 <= written_to);
    assert(written_to < one_lap || (written_to == one_lap && is_full__q));
end
