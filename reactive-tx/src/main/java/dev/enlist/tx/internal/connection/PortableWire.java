package dev.enlist.tx.internal.connection;

import dev.enlist.tx.internal.failure.Failures;
import dev.enlist.tx.internal.support.OnEnd;
import dev.enlist.tx.internal.support.TextQueries;
import dev.enlist.tx.internal.support.Wrappers;
import dev.enlist.tx.spi.wire.Command;
import dev.enlist.tx.spi.wire.Control;
import dev.enlist.tx.spi.wire.SessionRestore;
import dev.enlist.tx.spi.wire.Wire;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ValidationDepth;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.CancellationException;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** The portable path: each command's plain R2DBC calls, one command after another. */
final class PortableWire implements Wire {

    private final Connection connection;

    /**
     * The restores that are due when the transaction ends. The latest is first, which is the order in which to undo.
     */
    private final Deque<SessionRestore> owed = new ArrayDeque<>(0);

    private boolean needsBackendId;
    private volatile int backendId;

    /**
     * Creates the wire for one connection.
     *
     * @param needsBackendId whether to spend a round trip on PostgreSQL's process id
     */
    PortableWire(Connection connection, boolean needsBackendId) {
        this.connection = connection;
        this.needsBackendId = needsBackendId;
    }

    @Override
    public void send(List<Command> flight, Landing landing) {
        // Ask before the first flight's BEGIN. Inside a transaction, the query would take the snapshot early.
        if (needsBackendId) {
            needsBackendId = false;
            TextQueries.value(connection, "select pg_backend_pid()::text")
                    .subscribe(
                            id -> backendId = Integer.parseInt(id),
                            failure -> landing.landed(0, failure),
                            () -> run(flight, 0, landing));
        } else {
            run(flight, 0, landing);
        }
    }

    private void run(List<Command> flight, int index, Landing landing) {
        if (index == flight.size()) {
            landing.landed(index, null);
            return;
        }
        Command command = flight.get(index);
        if (command.isAbandoned()) {
            landing.landed(index, new CancellationException("The statement was abandoned before it was sent."));
            return;
        }
        OnEnd step = new OnEnd(failure -> {
            Throwable stop = failure != null || index + 1 == flight.size() ? failure : command.localFailure();
            if (stop != null) {
                landing.landed(index, stop);
            } else {
                run(flight, index + 1, landing);
            }
        });
        try {
            if (command instanceof Control control && control.kind() == Control.Kind.COMMIT) {
                startIfOpen(command).subscribe(step);
            } else {
                start(command).subscribe(step);
            }
        } catch (Throwable failure) {
            step.onError(failure);
        }
    }

    private Publisher<Void> start(Command command) {
        command.markSent();
        SessionRestore restore = command instanceof Control control ? control.restore() : null;
        if (restore != null) {
            owed.push(restore);
        }
        Publisher<Void> work = owed.isEmpty() ? command.runOn(connection) : withRestore(command);
        // A subscriber's onErrorContinue must not skip the driver's errors.
        return command.context().isEmpty()
                ? work
                : Flux.from(work).onErrorStop().contextWrite(command.context());
    }

    private Mono<Void> withRestore(Command command) {
        List<SessionRestore> all = List.copyOf(owed);
        Mono<Void> work = Flux.defer(() -> command.runOn(connection)).then();
        if (!(command instanceof Control control)) {
            return work.thenEmpty(Flux.fromIterable(all).concatMap(restore -> restore.afterStatement(connection)));
        }
        if (control.kind() != Control.Kind.COMMIT && control.kind() != Control.Kind.ROLLBACK) {
            return work;
        }
        owed.clear();
        Flux<Void> undo = Flux.fromIterable(all).concatMap(restore -> restore.afterTransaction(connection));
        // A failure may have left the transaction open, and on H2 putting a setting back would commit it.
        Flux<Void> rollBackAndUndo = Flux.defer(connection::rollbackTransaction).concatWith(undo);
        return work.onErrorResume(failure -> orClose(rollBackAndUndo).then(Mono.error(failure)))
                .then(orClose(undo));
    }

    /**
     * Runs the restoring steps, and closes the connection if they fail. The transaction's outcome stands, and the pool
     * finds the connection dead when it comes back.
     */
    private Mono<Void> orClose(Flux<Void> undo) {
        return undo.onErrorResume(failure -> Wrappers.innermost(connection).close())
                .onErrorComplete()
                .then();
    }

    /**
     * Sends COMMIT only if the connection is still open. A COMMIT that was never sent is a known failure, and safe to
     * retry.
     */
    private Mono<Void> startIfOpen(Command commit) {
        return Mono.from(connection.validate(ValidationDepth.LOCAL))
                .defaultIfEmpty(true)
                .flatMap(open -> open
                        ? Mono.fromDirect(start(commit))
                        : Mono.error(Failures.connectionLost("The connection was lost before COMMIT was sent.")));
    }

    @Override
    public int backendId() {
        return backendId;
    }
}
