package dev.enlist.sql.internal.script;

import dev.enlist.sql.ScriptException;
import dev.enlist.sql.ScriptReport;
import dev.enlist.tx.internal.failure.FailureNote;
import dev.enlist.tx.internal.failure.Failures;
import dev.enlist.tx.spi.wire.Command;
import io.r2dbc.spi.Connection;
import java.util.concurrent.CancellationException;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.MonoSink;

/** A whole script as one command outside any transaction, so that all its statements share one session. */
final class SessionCommand extends Command {

    private final PieceCommand.Setup setup;
    private final SessionChanges changes;
    private final Function<Consumer<PieceCommand>, Mono<ScriptReport>> work;
    private final MonoSink<ScriptReport> sink;
    private volatile @Nullable PieceCommand running;
    private volatile @Nullable ScriptReport report;
    private volatile @Nullable ScriptException lost;

    /**
     * A command for one run of a script.
     *
     * @param work runs the script, given a way to start each of its pieces
     */
    SessionCommand(
            PieceCommand.Setup setup,
            SessionChanges changes,
            Function<Consumer<PieceCommand>, Mono<ScriptReport>> work,
            MonoSink<ScriptReport> sink) {
        this.setup = setup;
        this.changes = changes;
        this.work = work;
        this.sink = sink;
    }

    @Override
    public boolean isScript() {
        return true;
    }

    @Override
    public Publisher<Void> runOn(Connection connection) {
        return changes.requireOwnSession(connection)
                .then(work.apply(piece -> start(piece, connection)))
                .doOnNext(done -> report = done)
                .onErrorMap(ScriptException.class, this::bareIfConnectionLost)
                .then();
    }

    private void start(PieceCommand piece, Connection connection) {
        running = piece;
        if (isAbandoned()) {
            piece.finish(new CancellationException("The script was cancelled."));
            return;
        }
        piece.markSent();
        Flux.defer(() -> piece.runOn(connection)).subscribe(null, piece::finish, () -> piece.finish(null));
    }

    /**
     * Unwraps the driver's error if the connection was lost. The statement may then have committed, and Enlist reports
     * an unknown commit only for the driver's own error. {@link #finish} adds the script's line back as a note.
     */
    private Throwable bareIfConnectionLost(ScriptException failure) {
        Throwable cause = failure.getCause();
        if (cause == null || !Failures.isConnectionLoss(cause)) {
            return failure;
        }
        lost = failure;
        return cause;
    }

    @Override
    protected void onAbandon() {
        PieceCommand piece = running;
        if (piece != null) {
            piece.abandon();
        }
    }

    @Override
    public void finish(@Nullable Throwable failure) {
        ScriptException place = lost;
        if (failure == null) {
            sink.success(report);
            return;
        }
        if (place != null) {
            failure.addSuppressed(new FailureNote(String.valueOf(place.getMessage())));
        }
        sink.error(failure);
    }

    /** A failed script may have left a transaction of its own open. */
    @Override
    public boolean taintsConnection() {
        return setup.taints() || report == null;
    }

    @Override
    public String sql() {
        return setup.script();
    }
}
