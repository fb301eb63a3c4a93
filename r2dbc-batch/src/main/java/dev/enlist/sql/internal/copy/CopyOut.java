package dev.enlist.sql.internal.copy;

import dev.enlist.sql.internal.exec.DatabaseConfig;
import dev.enlist.sql.internal.exec.Flows;
import dev.enlist.sql.internal.exec.SqlCommand;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.sql.internal.text.UserText;
import dev.enlist.tx.TransactionException;
import dev.enlist.tx.internal.entry.Enlistment;
import dev.enlist.tx.internal.stream.Spool;
import io.r2dbc.spi.Connection;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Publisher;
import reactor.core.Disposable;
import reactor.core.Disposables;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.util.context.ContextView;

/** One subscription to {@code copyOut}. The server sends a message for each row, and those are joined into buffers. */
public final class CopyOut extends SqlCommand {

    private static final int BUFFER_BYTES = 64 * 1_024;

    /** The buffer starts at this size, so that a short export does not pay for a long one. */
    private static final int FIRST_BYTES = 4 * 1_024;

    private final Spool<ByteBuffer> spool = new Spool<>(Runtime.getRuntime().maxMemory() / 4);
    private final Disposable.Swap running = Disposables.swap();
    private byte[] buffer = new byte[FIRST_BYTES];
    private int size;
    private volatile @Nullable Throwable cancellation;

    /** Operators also cancel a source that has ended. */
    private volatile boolean delivered;

    private CopyOut(DatabaseConfig config, List<BoundSql> statement) {
        super(config, statement);
    }

    public static Flux<ByteBuffer> run(DatabaseConfig config, UserText text) {
        return config.stream(text, context -> {
            CopyOut copy = new CopyOut(config, CopyStatement.of(text, CopyStatement.Direction.OUT, config));
            return Flows.startAfterSubscription(
                    copy.spool
                            .items()
                            .doOnTerminate(() -> copy.delivered = true)
                            .doOnCancel(() -> copy.cancel(context)),
                    () -> copy.running.replace(config.submit(context, copy)));
        });
    }

    /** A COPY has no cursor, so only an error stops it. A transaction is doomed even if that error would come too late. */
    private void cancel(ContextView context) {
        if (delivered) {
            return;
        }
        Throwable cause = new TransactionException(
                "copyOut was cancelled. Only an error can stop a COPY, so its transaction cannot commit.");
        cancellation = cause;
        running.dispose();
        if (Enlistment.inTransaction(context)) {
            Enlistment.doom(context, cause);
        }
    }

    @Override
    public boolean copied(byte[] bytes, int start, int end) {
        Throwable cancelled = cancellation;
        if (cancelled != null || isAbandoned()) {
            if (cancelled != null) {
                fail(cancelled);
            }
            return true;
        }
        boolean room = true;
        for (int at = start; at < end; ) {
            int length = Math.min(end - at, BUFFER_BYTES - size);
            if (size + length > buffer.length) {
                buffer = Arrays.copyOf(buffer, BUFFER_BYTES);
            }
            System.arraycopy(bytes, at, buffer, size, length);
            size += length;
            at += length;
            if (size == BUFFER_BYTES) {
                room = emit();
                buffer = new byte[BUFFER_BYTES];
            }
        }
        return room;
    }

    private boolean emit() {
        boolean room = spool.offer(ByteBuffer.wrap(size == BUFFER_BYTES ? buffer : Arrays.copyOf(buffer, size)), size);
        size = 0;
        Throwable overflow = spool.overflow();
        if (overflow != null) {
            fail(overflow);
        }
        return room;
    }

    @Override
    protected void onResult(int statement, long count) {
        if (size > 0 && !isAbandoned()) {
            var unused = emit();
        }
    }

    @Override
    public Publisher<Void> runOn(Connection connection) {
        return Mono.error(new IllegalStateException("The driver has no call for COPY TO STDOUT, and Enlist cannot reach"
                + " the socket beneath " + connection.getClass().getName()
                + " to read it itself. Let any wrapper implement"
                + " io.r2dbc.spi.Wrapped and use a tested version of the driver, or export with a query's stream()."));
    }

    @Override
    public boolean wantsRows() {
        return false;
    }

    @Override
    public void whenRoom(Runnable resume) {
        spool.whenRoom(resume);
    }

    @Override
    public boolean mayPause() {
        return true;
    }

    @Override
    public boolean withholdsFailure() {
        return spool.withholdsFailure();
    }

    @Override
    public boolean isPaused() {
        return spool.isPaused();
    }

    @Override
    public boolean isStalled() {
        return spool.isStalled();
    }

    @Override
    public void bufferRemainingRows(int limit) {
        // The spool's limit on bytes applies instead.
        spool.bufferRemainingRows(Integer.MAX_VALUE);
    }

    @Override
    protected void onAbandon() {
        spool.discard();
    }

    @Override
    protected void onEnd(@Nullable Throwable failure) {
        if (cancellation == null) {
            spool.end(failure);
        }
    }
}
