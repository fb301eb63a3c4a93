package dev.enlist.sql.internal.script;

import dev.enlist.sql.ScriptReport;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.MonoSink;

/** Runs a checked script's pieces in order, reading each while the one before it is at the server. */
final class Playback {

    private static final long REPORT_EVERY = 1 << 20;

    /** Runs one piece, by calling the given function to make the piece's command. */
    interface Runner {
        Mono<Long> run(Function<MonoSink<Long>, PieceCommand> command);
    }

    private final PieceCommand.Setup setup;
    private final ScriptFeed feed;
    private final int pieceStatements;
    private final Consumer<? super ScriptReport> progress;
    private volatile ScriptReport report = new ScriptReport(0, 0, 0, 0);
    private volatile long copiedTo;

    private Playback(PieceCommand.Setup setup, ScriptFeed feed, Consumer<? super ScriptReport> progress) {
        this.setup = setup;
        this.feed = feed;
        this.pieceStatements = setup.atomic() ? 1_000 : 1;
        this.progress = progress;
    }

    static Mono<ScriptReport> run(
            PieceCommand.Setup setup, ScriptFeed feed, Consumer<? super ScriptReport> progress, Runner runner) {
        return feed.use(open -> new Playback(setup, open, progress).run(runner));
    }

    private Mono<ScriptReport> run(Runner runner) {
        AtomicReference<@Nullable ScriptPiece> current = new AtomicReference<>();
        return Mono.defer(() -> {
                    ScriptPiece piece = current.get();
                    return piece == null
                            ? ScriptFeed.await(feed.nextPiece(pieceStatements))
                            : runThenNext(piece, runner);
                })
                .doOnNext(current::set)
                .repeat()
                .takeUntil(ScriptPiece::isEnd)
                .last()
                .map(end -> {
                    if (report.position() != end.size()) {
                        advance(0, 0, end.size(), end.size());
                    }
                    return report;
                });
    }

    private Mono<ScriptPiece> runThenNext(ScriptPiece piece, Runner runner) {
        CompletableFuture<ScriptPiece> ahead =
                piece.isCopy() || piece.isLarge() ? null : feed.nextPiece(pieceStatements);
        return runner.run(sink -> new PieceCommand(setup, piece, data(piece), sink))
                .doOnNext(rows -> advance(piece.statements(), rows, Math.max(piece.position(), copiedTo), piece.size()))
                .then(Mono.defer(() -> ScriptFeed.await(ahead != null ? ahead : feed.nextPiece(pieceStatements))));
    }

    private Flux<byte[]> data(ScriptPiece piece) {
        return Mono.defer(() -> ScriptFeed.await(feed.nextData()))
                .repeat()
                .takeUntil(next -> next.data().last())
                .map(next -> {
                    copiedTo = next.position();
                    if (next.position() - report.position() >= REPORT_EVERY) {
                        advance(0, 0, next.position(), piece.size());
                    }
                    return next.data().bytes();
                });
    }

    private void advance(long statements, long rows, long position, long size) {
        ScriptReport before = report;
        ScriptReport now =
                new ScriptReport(before.statements() + statements, before.rowsUpdated() + rows, position, size);
        report = now;
        progress.accept(now);
    }
}
