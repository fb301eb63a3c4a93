package dev.enlist.sql.internal.pipeline;

import dev.enlist.sql.internal.codec.ReadBuffer;
import dev.enlist.sql.internal.driver.DriverInternals;
import io.netty.buffer.ByteBuf;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.handler.codec.LengthFieldBasedFrameDecoder;

/** Passes the server's messages from the wire's handler on to the driver's decoder. Used on the event loop only. */
final class DriverHandoff {

    final ChannelHandlerContext context;

    private final ReadBuffer in;
    private final StatementCache cache;

    /** How much of the buffer's first message the decoder had already received when the handler was put before it. */
    private int alreadyGiven;

    /** Puts the handler in front of the decoder, which may be halfway through a notification. */
    DriverHandoff(Channel channel, ChannelHandler handler, ReadBuffer in, StatementCache cache) {
        this.in = in;
        this.cache = cache;
        ChannelHandlerContext decoder = channel.pipeline().context(LengthFieldBasedFrameDecoder.class);
        ByteBuf undecoded = DriverInternals.undecoded(decoder.handler());
        in.append(undecoded);
        int whole = 0;
        for (int end = in.endOfMessageAt(0); end >= 0; end = in.endOfMessageAt(end)) {
            whole = end;
        }
        in.start = whole;
        alreadyGiven = undecoded.readableBytes() - whole;
        this.context =
                channel.pipeline().addBefore(decoder.name(), null, handler).context(handler);
    }

    /** Whether the decoder has part of the next message, which must then go to the driver even if a flight is out. */
    boolean isHalfway() {
        return alreadyGiven > 0;
    }

    /** Passes on the first message, which ends at the position, and with {@code all} every whole one after it. */
    void passOn(int firstEnd, boolean all) {
        int from = in.start + alreadyGiven;
        alreadyGiven = 0;
        for (int end = firstEnd; end >= 0; end = all ? in.endOfMessageAt(end) : -1) {
            // Others use the connection too: a pool may DISCARD ALL on release, and a migration may alter a table.
            if (in.bytes[in.start] == 'C') {
                cache.observeForeign(in.bytes, in.start + 5, end - 1);
            } else if (in.bytes[in.start] == 'Z') {
                cache.foreignEnded(in.bytes[end - 1] != 'I');
            }
            in.start = end;
        }
        int length = in.start - from;
        context.fireChannelRead(context.alloc().buffer(length).writeBytes(in.bytes, from, length));
    }
}
