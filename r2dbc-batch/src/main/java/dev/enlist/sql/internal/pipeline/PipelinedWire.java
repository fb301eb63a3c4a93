package dev.enlist.sql.internal.pipeline;

import dev.enlist.sql.internal.codec.ReadBuffer;
import dev.enlist.sql.internal.driver.DriverInternals;
import dev.enlist.sql.internal.driver.DriverSession;
import dev.enlist.sql.internal.exec.SqlCommand;
import dev.enlist.sql.internal.infer.SchemaChanges;
import dev.enlist.tx.spi.wire.Command;
import dev.enlist.tx.spi.wire.Control;
import dev.enlist.tx.spi.wire.Wire;
import io.netty.buffer.ByteBuf;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.handler.codec.LengthFieldBasedFrameDecoder;
import io.netty.util.AttributeKey;
import io.netty.util.ReferenceCountUtil;
import io.r2dbc.postgresql.client.TransactionStatus;
import io.r2dbc.postgresql.message.frontend.Sync;
import io.r2dbc.spi.R2dbcException;
import java.util.List;
import java.util.concurrent.CancellationException;
import java.util.concurrent.RejectedExecutionException;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/**
 * A handler in the driver's Netty pipeline, behind TLS and ahead of the driver's decoder. While a flight is out it
 * reads the server's messages itself; otherwise it passes them on whole. It sends only when the driver expects no
 * answer, so the two never read each other's answers. All its state belongs to the channel's event loop.
 */
public final class PipelinedWire extends ChannelInboundHandlerAdapter implements Wire {

    private static final AttributeKey<PipelinedWire> KEY =
            AttributeKey.valueOf(PipelinedWire.class, "wire@" + System.identityHashCode(PipelinedWire.class));

    private final Channel channel;
    private final DriverInternals driver;
    private final StatementCache cache;
    private final FlightWriter writer;
    private final Preflight preflight;
    private final ReadBuffer in;
    private final UnaskedMessages reports;
    private final DriverSession session;

    private @Nullable DriverHandoff handoff;
    private @Nullable FlightReader flight;
    private boolean replayed;
    private boolean paused;
    private boolean reading;
    private boolean closed;
    private boolean aborted;
    private @Nullable Throwable closeCause;

    private PipelinedWire(Channel channel, Object connection) {
        this.channel = channel;
        this.driver = new DriverInternals(connection);
        this.session = driver.session();
        this.cache = new StatementCache(driver.cacheSize(), SchemaChanges.versionOf(driver.database()));
        this.writer = new FlightWriter(cache, session, driver::isInUtc, new QueryLog(driver.client()));
        this.preflight = new Preflight(session, this);
        this.in = new ReadBuffer(driver.maxMessageSize());
        this.reports = UnaskedMessages.of(channel, connection);
    }

    /** The wire of this connection, which only its one borrower may ask for. */
    static PipelinedWire of(Channel channel, Object connection) {
        PipelinedWire wire = channel.attr(KEY).get();
        if (wire == null) {
            if (channel.isActive() && channel.pipeline().context(LengthFieldBasedFrameDecoder.class) == null) {
                throw new IllegalStateException("the driver's pipeline has no frame decoder");
            }
            wire = new PipelinedWire(channel, connection);
            channel.attr(KEY).set(wire);
        }
        return wire;
    }

    @Override
    public boolean pipelines() {
        return true;
    }

    @Override
    public boolean hasCursorsToClose() {
        return writer.hasPortalsToClose();
    }

    @Override
    public int backendId() {
        return driver.client().getProcessId().orElse(0);
    }

    @Override
    public void sever() {
        writer.sever();
        var unused = channel.close();
    }

    @Override
    public void gather(Runnable task) {
        onLoop(task, task);
    }

    @Override
    public void send(List<Command> commands, Landing landing) {
        if (channel.isRegistered() && channel.eventLoop().inEventLoop()) {
            depart(commands, landing);
        } else {
            onLoop(() -> depart(commands, landing), () -> landing.landed(0, notConnected()));
        }
    }

    public DriverSession session() {
        return session;
    }

    /** Whether this wire can give other clients exactly what the connection's driver would. */
    public boolean servesClients() {
        return session.imitation.isPossible();
    }

    /** Whether neither this wire nor the driver expects an answer. Used on the event loop only. */
    public boolean isFree() {
        return flight == null && isOpen() && driver.isIdle();
    }

    /**
     * Sends a statement for a client that holds the connection itself. {@link #isFree} must just have returned true.
     */
    public void sendAlone(ClientStatements command, Landing landing) {
        reports.flying(true);
        replayed = false;
        write(
                List.of(command),
                (succeeded, failure) -> {
                    reports.flying(false);
                    landing.landed(succeeded, failure);
                },
                Start.first(isIdle()));
    }

    private boolean isOpen() {
        return !closed && driver.client().isConnected() && channel.isActive();
    }

    private void onLoop(Runnable task, Runnable ifShutDown) {
        try {
            channel.eventLoop().execute(task);
        } catch (RejectedExecutionException | IllegalStateException shutDown) {
            // In place of a channel that has been closed, Reactor Netty gives one that has no event loop.
            ifShutDown.run();
        }
    }

    private void depart(List<Command> commands, Landing landing) {
        if (flight != null) {
            // The earlier flight's answer would be read as this flight's, so the connection must not be used again.
            abort(new IllegalStateException("The connection was lent again with a flight still out."));
        }
        if (!isOpen()) {
            landing.landed(0, notConnected());
        } else if (!driver.isIdle()) {
            // Wait for the driver's pending answers with a Sync. The driver reports an error before it has read to the
            // end, and other clients may leave answers unread.
            driver.client()
                    .exchange(Mono.just(Sync.INSTANCE))
                    .subscribe(
                            ReferenceCountUtil::release,
                            failure -> landing.landed(0, failure),
                            () -> send(commands, landing));
        } else if (commands.get(0).isAbandoned()) {
            landing.landed(0, new CancellationException("The statement was abandoned before it was sent."));
        } else if (isIdle() && commands.get(0) instanceof Control control && control.kind() == Control.Kind.ROLLBACK) {
            landing.landed(1, null);
        } else if (!preflight.holds(commands, landing)) {
            replayed = false;
            write(commands, landing, Start.first(isIdle()));
        }
    }

    private void write(List<Command> commands, Landing landing, Start start) {
        FlightReader reader = new FlightReader(commands, landing, driver, cache, reports);
        flight = reader;
        // Reactor Netty stops reading when the driver has no demand, and between exchanges the driver may have none.
        channel.config().setAutoRead(true);
        try {
            if (handoff == null) {
                handoff = new DriverHandoff(channel, this, in, cache);
            }
            writer.write(handoff.context, reader, start);
        } catch (Throwable failure) {
            abort(failure);
        }
    }

    private boolean isIdle() {
        return driver.client().getTransactionStatus() == TransactionStatus.IDLE;
    }

    private static R2dbcException notConnected() {
        return FlightReader.connectionLost("The connection is closed, so the statement was not sent.");
    }

    @Override
    public void channelRead(ChannelHandlerContext ctx, Object message) {
        if (!(message instanceof ByteBuf received)) {
            ctx.fireChannelRead(message);
            return;
        }
        try {
            if (!aborted) {
                in.append(received);
            }
        } catch (Throwable failure) {
            abort(failure);
            return;
        } finally {
            received.release();
        }
        if (paused) {
            channel.config().setAutoRead(false);
        }
        drain();
    }

    @Override
    public void channelReadComplete(ChannelHandlerContext ctx) {
        ctx.fireChannelReadComplete();
        // If the flight was sent from inside one of the driver's callbacks, reading may have been turned off since.
        if (flight != null && !paused && !channel.config().isAutoRead()) {
            channel.config().setAutoRead(true);
        }
    }

    /**
     * Handles the whole messages in the buffer. A nested call does nothing; one can happen because a subscriber may
     * make room, or send the next flight, while it is being given a row.
     */
    private void drain() {
        DriverHandoff toDriver = handoff;
        if (reading || toDriver == null) {
            return;
        }
        reading = true;
        try {
            for (int end = in.endOfMessageAt(in.start);
                    end >= 0 && !paused && !aborted;
                    end = in.endOfMessageAt(in.start)) {
                FlightReader reader = flight;
                if (reader == null) {
                    toDriver.passOn(end);
                } else {
                    read(reader, end);
                }
            }
            in.tidy();
        } catch (Throwable failure) {
            abort(failure);
        } finally {
            reading = false;
        }
        if (closed) {
            landDisconnected();
        }
    }

    private void read(FlightReader reader, int end) {
        int start = in.start;
        in.start = end;
        if (in.bytes[start] == 'Z') {
            if (reader.endsAtReady()) {
                ready(reader, start, end);
            }
            return;
        }
        SqlCommand behind = reader.read(in.bytes, start, end);
        if (behind != null && !closed) {
            paused = true;
            channel.config().setAutoRead(false);
            behind.whenRoom(() -> onLoop(this::resume, () -> {}));
        }
    }

    private void resume() {
        if (paused) {
            paused = false;
            // Turn reading on before draining, because this flight or the driver may turn it off again.
            channel.config().setAutoRead(true);
            drain();
        }
    }

    private void ready(FlightReader reader, int start, int end) {
        flight = null;
        TransactionStatus status = switch (in.bytes[end - 1]) {
            case 'I' -> TransactionStatus.IDLE;
            case 'T' -> TransactionStatus.OPEN;
            default -> TransactionStatus.FAILED;
        };
        // Keep the driver informed: it decides from the last status it saw whether to skip BEGIN, COMMIT and ROLLBACK.
        if (status != driver.client().getTransactionStatus()) {
            driver.observe(FlightReader.decode(in.bytes, start, end));
        }
        if (status == TransactionStatus.IDLE) {
            cache.transactionEnded();
            session.becameIdle();
        }
        if (reader.failed()) {
            cache.dropUnanswered();
        }
        boolean maySend = reader.failed() && !closed && driver.isIdle();
        Start rest = maySend ? reader.resumeIfStale() : null;
        if (rest != null) {
            write(reader.commands, reader.landing, rest);
        } else if (maySend && !replayed && reader.rewindIfStale()) {
            replayed = true;
            write(reader.commands, reader.landing, Start.again(status == TransactionStatus.IDLE));
        } else {
            reader.land();
        }
    }

    /** Closes the connection, because the client and the server may be out of step in the protocol. */
    private void abort(Throwable cause) {
        closeCause = closeCause == null ? cause : closeCause;
        closed = true;
        aborted = true;
        sever();
        landDisconnected();
    }

    private void landDisconnected() {
        FlightReader reader = flight;
        flight = null;
        if (reader != null) {
            reader.landDisconnected(closeCause);
        }
    }

    @Override
    public void exceptionCaught(ChannelHandlerContext ctx, Throwable cause) {
        if (flight == null) {
            ctx.fireExceptionCaught(cause);
        } else {
            closeCause = cause;
            sever();
        }
    }

    @Override
    public void channelInactive(ChannelHandlerContext ctx) {
        closed = true;
        // The buffer may still hold the whole answer, or the error with which the server ended the session.
        paused = false;
        drain();
        ctx.fireChannelInactive();
    }
}
