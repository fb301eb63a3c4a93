package dev.enlist.sql.internal.postgres;

import io.netty.buffer.ByteBuf;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.handler.codec.LengthFieldBasedFrameDecoder;

/** The way from the wire's handler on to the driver's decoder. Used on the event loop only. */
final class Intake {

    final ChannelHandlerContext context;

    private final Inbox inbox;
    private final StatementCache cache;

    /** How much of the inbox's first message the decoder had already received when the handler was put before it. */
    private int alreadyGiven;

    /** Puts the handler in front of the decoder, which may be halfway through a notification. */
    Intake(Channel channel, ChannelHandler handler, Inbox inbox, StatementCache cache) {
        this.inbox = inbox;
        this.cache = cache;
        ChannelHandlerContext decoder = channel.pipeline().context(LengthFieldBasedFrameDecoder.class);
        ByteBuf undecoded = DriverInternals.undecoded(decoder.handler());
        inbox.append(undecoded);
        int whole = 0;
        for (int end = inbox.endOfMessageAt(0); end >= 0; end = inbox.endOfMessageAt(end)) {
            whole = end;
        }
        inbox.start = whole;
        alreadyGiven = undecoded.readableBytes() - whole;
        this.context =
                channel.pipeline().addBefore(decoder.name(), null, handler).context(handler);
    }

    /** Whether the next message is the driver's even though a flight is out. */
    boolean isHalfway() {
        return alreadyGiven > 0;
    }

    /** Passes on the first message, which ends at the position, and with {@code all} every whole one after it. */
    void passOn(int firstEnd, boolean all) {
        int from = inbox.start + alreadyGiven;
        alreadyGiven = 0;
        for (int end = firstEnd; end >= 0; end = all ? inbox.endOfMessageAt(end) : -1) {
            // Others use the connection too: a pool may DISCARD ALL on release, and a migration may alter a table.
            if (inbox.bytes[inbox.start] == 'C') {
                cache.observeForeign(inbox.bytes, inbox.start + 5, end - 1);
            } else if (inbox.bytes[inbox.start] == 'Z' && inbox.bytes[end - 1] == 'I') {
                cache.transactionEnded();
            }
            inbox.start = end;
        }
        int length = inbox.start - from;
        context.fireChannelRead(context.alloc().buffer(length).writeBytes(inbox.bytes, from, length));
    }
}
