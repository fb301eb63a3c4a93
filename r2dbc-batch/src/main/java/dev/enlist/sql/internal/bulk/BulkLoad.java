package dev.enlist.sql.internal.bulk;

import dev.enlist.sql.internal.exec.DatabaseConfig;
import dev.enlist.sql.internal.note.NoteWriter;
import dev.enlist.sql.internal.text.UserText;
import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.internal.entry.Enlistment;
import dev.enlist.tx.internal.failure.FailureNote;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.BooleanSupplier;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;
import reactor.core.publisher.SynchronousSink;
import reactor.core.scheduler.Schedulers;
import reactor.util.context.Context;
import reactor.util.context.ContextView;

/**
 * One subscription to a bulk write. Each piece is a whole command, so between two of them the connection is free for
 * whatever else the transaction does, such as fetching the source's rows.
 */
final class BulkLoad<V> {

    /** How many pieces are under way at once: one at the server, and one ready to follow it. */
    private static final int WINDOW = 2;

    private static final TransactionScope JOINED = TransactionScope.mandatory();

    /** @param whole whether the piece is the whole load, and may commit by itself */
    private record Piece<V>(Mono<V> work, boolean whole, boolean last) {}

    private final UserText text;
    private final ContextView context;
    private final Packer<V> packer;
    private final AtomicBoolean failed = new AtomicBoolean();
    private long packed;
    private int pending;

    /** Completes when the latest piece has succeeded. It is used only if pieces must run alone. */
    private Mono<Void> previous = Mono.empty();

    private BulkLoad(UserText text, ContextView context, Packer<V> packer) {
        this.text = text;
        this.context = context;
        this.packer = packer;
    }

    /** Writes all the rows or none, and gives the sum of the pieces' counts. */
    static Mono<Long> count(
            DatabaseConfig config, UserText text, Publisher<? extends Record> rows, Supplier<Packer<Long>> packer) {
        return count(config, text, rows, packer, () -> null);
    }

    /**
     * Like the other {@code count}, for a load that may have to be checked before it commits.
     *
     * @param check gives that check, or null if there is none; it is called only once there is a piece, or at the end
     */
    static Mono<Long> count(
            DatabaseConfig config,
            UserText text,
            Publisher<? extends Record> rows,
            Supplier<Packer<Long>> packer,
            Supplier<@Nullable Mono<Void>> check) {
        return config.stream(text, context -> {
                    BulkLoad<Long> load = new BulkLoad<>(text, context, packer.get());
                    Flux<Long> counts = Enlistment.inTransaction(context)
                            ? load.joined(rows)
                            : load.alone(rows, context, () -> check.get() == null);
                    Mono<Long> total = counts.reduce(0L, Long::sum)
                            .flatMap(sum -> Objects.requireNonNullElse(check.get(), Mono.<Void>empty())
                                    .thenReturn(sum));
                    return Enlistment.atomically(total, config.isReadOnly()).flux();
                })
                .single();
    }

    /** Writes all the rows or none, and gives the pieces' items: at once in a transaction, else after the commit. */
    static <K> Flux<K> items(
            DatabaseConfig config, UserText text, Publisher<? extends Record> rows, Supplier<Packer<List<K>>> packer) {
        return config.stream(text, context -> {
            BulkLoad<List<K>> load = new BulkLoad<>(text, context, packer.get());
            // A row mapper can fail after the server has answered, so even a single piece needs the transaction.
            return Enlistment.inTransaction(context)
                    ? JOINED.stream(load.joined(rows).concatMapIterable(items -> items, 1))
                    : Enlistment.atomically(
                                    load.alone(rows, context, () -> false).collectList(), config.isReadOnly())
                            .flatMapIterable(pieces -> pieces)
                            .concatMapIterable(items -> items);
        });
    }

    private Flux<V> joined(Publisher<? extends Record> rows) {
        return pieces(rows).flatMapSequential(this::run, WINDOW, 1);
    }

    /**
     * Runs the pieces for a caller that has no transaction. The load's own transaction is hidden from the publisher of
     * the rows, which may read another database or commit work of its own.
     *
     * @param onlyPieceCommits whether a load of just one piece runs outside that transaction. One piece is atomic by
     *     itself, so this saves the round trip for COMMIT
     */
    private Flux<V> alone(Publisher<? extends Record> rows, ContextView caller, BooleanSupplier onlyPieceCommits) {
        return Enlistment.outsideBulkTransaction(pieces(rows), caller)
                .flatMapSequential(
                        piece -> piece.whole() && onlyPieceCommits.getAsBoolean()
                                ? run(piece).contextWrite(own -> Context.of(caller))
                                : run(piece),
                        WINDOW,
                        1);
    }

    private Mono<V> run(Piece<V> piece) {
        Mono<V> result = piece.work().onErrorResume(this::ifFirst);
        // A piece's result triggers a request for more rows. Packing those on the event loop would delay the sending of
        // the piece that is already waiting.
        return piece.last() ? result : result.flatMap(value -> Mono.just(value).publishOn(Schedulers.parallel()));
    }

    private Flux<Piece<V>> pieces(Publisher<? extends Record> rows) {
        return records(rows)
                .handle(this::accept)
                .concatWith(Mono.fromSupplier(() -> pending == 0 ? null : take(true)))
                .onErrorResume(this::ifFirst);
    }

    /** Passes on only the first failure. Reactor would join two that come together into an error of its own. */
    private <T> Mono<T> ifFirst(Throwable failure) {
        return failed.getAndSet(true) ? Mono.never() : Mono.error(failure);
    }

    /** The rows, each checked, as raw types and other languages can get past the compiler. */
    static Flux<Record> records(Publisher<? extends Record> rows) {
        return new GuardedSource<Object>(rows).map(row -> {
            if (row instanceof Record record) {
                return record;
            }
            throw new IllegalArgumentException("A row is a " + row.getClass().getTypeName() + ", and must be a record."
                    + " Map each value to a record whose component has the name of the parameter or the column.");
        });
    }

    /** Adds a row. A full piece is emitted only when another row arrives, so that the last piece can be marked. */
    private void accept(Record row, SynchronousSink<Piece<V>> sink) {
        Piece<V> full = pending > 0 && !packer.hasRoomFor(row) ? take(false) : null;
        try {
            packer.add(row);
        } catch (RuntimeException failure) {
            failure.addSuppressed(new FailureNote(RowRange.failedRow(packed + pending + 1)));
            sink.error(NoteWriter.note(failure, text, Enlistment.where(context)));
            return;
        }
        pending++;
        if (full != null) {
            sink.next(full);
        }
    }

    private Piece<V> take(boolean last) {
        Mono<V> work = packer.take(new RowRange(packed + 1, pending));
        if (packer.isAlone()) {
            Sinks.Empty<Void> succeeded = Sinks.empty();
            work = previous.then(work).doOnSuccess(result -> succeeded.tryEmitEmpty());
            previous = succeeded.asMono();
        }
        Piece<V> piece = new Piece<>(work, packed == 0 && last && packer.mayCommitAlone(pending), last);
        packed += pending;
        pending = 0;
        return piece;
    }
}
