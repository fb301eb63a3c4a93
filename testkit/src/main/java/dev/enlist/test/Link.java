package dev.enlist.test;

import io.netty.bootstrap.Bootstrap;
import io.netty.buffer.ByteBuf;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** One relayed connection: a pipe each way between a client and the server. Belongs to the relay's event loop. */
@SuppressWarnings("FutureReturnValueIgnored") // A failed close leaves nothing to do.
final class Link {

    private final Traffic traffic;
    private final Channel client;
    private final Pipe requests;
    private final Pipe replies;
    private final PostgresRequests sent = new PostgresRequests();
    private @Nullable Channel server;
    private boolean answered = true;
    private boolean losingReplies;

    Link(Traffic traffic, Channel client) {
        this.traffic = traffic;
        this.client = client;
        this.requests = new Pipe(client.eventLoop(), () -> {});
        this.replies = new Pipe(client.eventLoop(), () -> answered = true);
    }

    void connect(Bootstrap outgoing) {
        requests.from(client);
        replies.to(client);
        client.pipeline().addLast(new Side(this::onRequest, requests, replies));
        ChannelFuture connecting =
                outgoing.handler(new Side(this::onReply, replies, requests)).connect();
        Channel channel = connecting.channel();
        server = channel;
        replies.from(channel);
        connecting.addListener(result -> {
            requests.to(channel);
            if (!result.isSuccess()) {
                replies.end();
            }
        });
    }

    private void onRequest(ByteBuf segment) {
        if (answered && !sent.isUnfinished()) {
            traffic.roundTrips.incrementAndGet();
        }
        answered = false;
        sent.follow(segment);
        int start = segment.readerIndex();
        for (Traffic.Match match : traffic.match(this, segment)) {
            // What precedes the fragment goes through, so the outcome does not depend on where TCP split the bytes.
            int before = start + match.offset() - segment.readerIndex();
            Relay.Hold hold = match.trigger().hold();
            switch (match.trigger().action()) {
                case HOLD_REPLIES -> replies.hold(hold);
                case CUT_AFTER -> losingReplies = true;
                case HOLD_REQUESTS -> {
                    requests.add(segment.readRetainedSlice(before), traffic.delayNanos());
                    requests.hold(hold);
                }
                case CUT_BEFORE -> {
                    requests.add(segment.readRetainedSlice(before), traffic.delayNanos());
                    requests.end();
                    client.close();
                }
            }
        }
        requests.add(segment, traffic.delayNanos());
    }

    private void onReply(ByteBuf segment) {
        if (losingReplies) {
            // This may answer an earlier request. Told that no more will come, the server finishes all that it was
            // sent and then closes, which is what closes the client.
            segment.release();
            requests.endOutputOnly();
        } else {
            replies.add(segment, 0);
        }
    }

    void holdReplies(Relay.Hold hold) {
        replies.hold(hold);
    }

    void release(Relay.Hold hold) {
        requests.release(hold);
        replies.release(hold);
    }

    void freeze() {
        requests.freeze();
        replies.freeze();
    }

    void resume() {
        requests.resume();
        replies.resume();
    }

    void cut() {
        client.close();
        if (server != null) {
            server.close();
        }
        forget();
    }

    private void forget() {
        requests.discard();
        replies.discard();
        traffic.remove(this);
    }

    private final class Side extends ChannelInboundHandlerAdapter {

        private final Consumer<ByteBuf> reader;
        private final Pipe inbound;
        private final Pipe outbound;

        Side(Consumer<ByteBuf> reader, Pipe inbound, Pipe outbound) {
            this.reader = reader;
            this.inbound = inbound;
            this.outbound = outbound;
        }

        @Override
        public void channelRead(ChannelHandlerContext context, Object message) {
            traffic.applyCommands();
            reader.accept((ByteBuf) message);
        }

        @Override
        public void channelWritabilityChanged(ChannelHandlerContext context) {
            outbound.pump();
        }

        @Override
        public void channelUnregistered(ChannelHandlerContext context) {
            traffic.applyCommands();
            inbound.end();
            outbound.pump();
            if (!client.isOpen() && (server == null || !server.isOpen())) {
                forget();
            }
        }

        @Override
        public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
            // A reset by the peer is one more way to close.
            context.close();
        }
    }
}
