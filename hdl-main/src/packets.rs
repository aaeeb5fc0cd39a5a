//! Checks the packets of the command pipe, in the FrontPanel domain.
//!
//! Command words go into the FIFO as they come, and are committed once the checksum is right. After
//! a bad packet nothing is accepted until the host realigns the pipe, so commands never run with a
//! hole in them.

use crate::words::CommandFields;
use pulser_hdl_common::Checksum;
use pulser_hdl_common::prelude::*;

#[derive(Clone, Copy, Debug, PartialEq, LogicState)]
enum Part {
    Header,
    Commands,
    SumLow,
    SumHigh,
    Refused,
}

#[derive(LogicBlock, Default)]
pub struct Packets {
    pub clock: Signal<In, Clock>,
    pub arrived: Signal<In, Bit>,
    pub word: Signal<In, Bits<16>>,
    pub realign: Signal<In, Bit>,
    pub fifo_full: Signal<In, Bit>,
    pub store: Signal<Out, Bit>,
    pub commit: Signal<Out, Bit>,
    pub discard: Signal<Out, Bit>,
    pub accepted: Signal<Out, Bits<8>>,
    pub refused: Signal<Out, Bit>,
    part: DFF<Part>,
    left: DFF<Bits<8>>,
    number: DFF<Bits<8>>,
    checksum: Checksum,
}

impl Logic for Packets {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, part, left, number);
        clock!(self, clock, checksum);
        self.checksum.word.next = self.word.val();
        self.checksum.add.next = false;
        self.checksum.clear.next = self.realign.val();
        self.store.next = false;
        self.commit.next = false;

        if self.realign.val() {
            self.part.d.next = Part::Header;
        } else if self.arrived.val() {
            self.part.d.next = Part::Refused;
            match self.part.q.val() {
                Part::Header => {
                    self.checksum.add.next = true;
                    self.left.d.next = self.word.val().get_value_packet_length();
                    if self.word.val().get_value_packet_number() == self.number.q.val() {
                        self.part.d.next = Part::Commands;
                    }
                }
                Part::Commands => {
                    self.checksum.add.next = true;
                    self.store.next = true;
                    self.left.d.next = self.left.q.val() - 1;
                    if !self.fifo_full.val() {
                        self.part.d.next = Part::SumLow;
                        if self.left.q.val().any() {
                            self.part.d.next = Part::Commands;
                        }
                    }
                }
                Part::SumLow => {
                    if self.word.val() == self.checksum.sum.val().get_bits::<16>(0) {
                        self.part.d.next = Part::SumHigh;
                    }
                }
                Part::SumHigh => {
                    self.checksum.clear.next = true;
                    if self.word.val() == self.checksum.sum.val().get_bits::<16>(16) {
                        self.commit.next = true;
                        self.number.d.next = self.number.q.val() + 1;
                        self.part.d.next = Part::Header;
                    }
                }
                _ => self.part.d.next = Part::Refused,
            }
        }
        self.discard.next = self.realign.val();
        self.refused.next = self.part.q.val() == Part::Refused;
        self.accepted.next = self.number.q.val();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use pulser_hdl_common::tick;
    use pulser_protocol::command::seal;

    fn feed(packets: &mut Packets, words: &[u16]) -> u64 {
        for word in words {
            packets.arrived.next = true;
            packets.word.next = word.to_bits();
            tick!(*packets);
        }
        packets.accepted.val().to_u64()
    }

    #[test]
    fn any_flipped_bit_refuses_the_packet_and_those_after_it() {
        let good = [seal(0, &[1, 2, 3]), seal(1, &[4])].concat();
        assert_eq!(feed(&mut Packets::default(), &good), 2);
        for bit in 0..6 * 16 {
            let mut bad = good.clone();
            bad[bit / 16] ^= 1 << (bit % 16);
            let mut packets = Packets::default();
            assert_eq!(feed(&mut packets, &bad), 0, "bit {bit}");

            packets.realign.next = true;
            tick!(packets);
            packets.realign.next = false;
            assert_eq!(feed(&mut packets, &good), 2, "bit {bit}");
        }
    }

    #[test]
    fn a_packet_sent_twice_counts_once() {
        let mut packets = Packets::default();
        assert_eq!(feed(&mut packets, &seal(0, &[9]).repeat(2)), 1);
        assert!(packets.refused.val());
    }
}
