package dev.enlist.sql.internal.pipeline;

import dev.enlist.sql.internal.codec.ReadBuffer;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPipeline;
import io.netty.handler.codec.LengthFieldBasedFrameDecoder;

/** Passes the server's messages from the wire's handler on to the driver's decoder. Used on the event loop only. */
final class DriverHandoff {

    final ChannelHandlerContext context;

    private final ReadBuffer in;
    private final StatementCache cache;

    /**
     * Puts the handler in front of the driver's frame decoder. That decoder may hold half of a notification, and the
     * handler must know where messages begin. A decoder that is taken out passes on the bytes that it holds, so the
     * handler takes its place, and a new decoder goes behind the handler. Netty's private members are not needed.
     */
    DriverHandoff(Channel channel, ChannelHandler handler, ReadBuffer in, StatementCache cache) {
        this.in = in;
        this.cache = cache;
        ChannelPipeline pipeline = channel.pipeline();
        ChannelHandlerContext decoder = pipeline.context(LengthFieldBasedFrameDecoder.class);
        this.context = pipeline.replace(decoder.handler(), null, handler).context(handler);
        // A message is a type's byte, and then a length that counts its own four bytes. The buffer limits that length.
        pipeline.addAfter(
                context.name(), decoder.name(), new LengthFieldBasedFrameDecoder(Integer.MAX_VALUE, 1, 4, -4, 0));
    }

    /** Passes on the first message, which ends at the position, and every whole one after it. */
    void passOn(int firstEnd) {
        int from = in.start;
        for (int end = firstEnd; end >= 0; end = in.endOfMessageAt(end)) {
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
