package dev.enlist.sql.internal.script;

import dev.enlist.sql.ScriptException;
import dev.enlist.sql.internal.script.ScriptItem.CopyData;
import dev.enlist.sql.internal.script.ScriptItem.Statement;
import dev.enlist.sql.internal.text.Syntax;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;
import reactor.core.scheduler.Schedulers;
import reactor.util.Logger;
import reactor.util.Loggers;

/**
 * One pass over a script, read on threads that may block. A read is never interrupted, and may start only when the one
 * before it has ended. Each pass applies the rules, as a file can change between two of them.
 */
final class Feed {

    private static final Logger LOG = Loggers.getLogger("dev.enlist.sql.Script");
    private static final int PIECE_CHARACTERS = 256 * 1_024;

    /** Some of a COPY's data, and how far reading had come after it. */
    record Data(CopyData data, long position) {}

    private interface Read<T> {
        T from(ScriptReader reader) throws IOException;
    }

    private final Origin origin;
    private final Syntax syntax;
    private final Rules rules;
    private @Nullable ScriptReader reader;
    private @Nullable Statement waitingCopy;
    private volatile boolean closed;

    private Feed(Origin origin, Syntax syntax, boolean atomic) {
        this.origin = origin;
        this.syntax = syntax;
        this.rules = new Rules(origin.name(), syntax, atomic);
    }

    /** Makes a pass, and ends once the file is closed. */
    static <T> Mono<T> using(Origin origin, Syntax syntax, boolean atomic, Function<Feed, Mono<T>> pass) {
        Mono<Feed> open = Mono.fromSupplier(() -> new Feed(origin, syntax, atomic));
        return Mono.usingWhen(open, pass, feed -> await(feed.close()));
    }

    /** Cancelling it leaves the read to end by itself. */
    static <T> Mono<T> await(CompletableFuture<T> read) {
        return Mono.fromFuture(read, true);
    }

    /** Shows the visitor each statement that would be sent, to the end of the script. */
    CompletableFuture<Rules> survey(Consumer<Statement> visitor) {
        return read(from -> {
            for (Statement next = nextStatement(from); next != null; next = nextStatement(from)) {
                visitor.accept(next);
            }
            return rules;
        });
    }

    /** After a piece that is a COPY, read its data first. */
    CompletableFuture<Piece> nextPiece(int mostStatements) {
        return read(from -> {
            List<Statement> statements = new ArrayList<>();
            long characters = 0;
            while (waitingCopy == null && statements.size() < mostStatements && characters < PIECE_CHARACTERS) {
                Statement next = nextStatement(from);
                if (next == null) {
                    break;
                } else if (next.copyFromStdin()) {
                    waitingCopy = next;
                } else {
                    statements.add(next);
                    characters += next.sql().length();
                }
            }
            if (statements.isEmpty() && waitingCopy != null) {
                statements.add(waitingCopy);
                waitingCopy = null;
            }
            return new Piece(statements, from.bytesRead(), from.size());
        });
    }

    CompletableFuture<Data> nextData() {
        return read(from -> new Data((CopyData) from.next(), from.bytesRead()));
    }

    private CompletableFuture<Void> close() {
        closed = true;
        return CompletableFuture.runAsync(this::closeReader, Schedulers.boundedElastic()::schedule);
    }

    private synchronized void closeReader() {
        try {
            if (reader != null) {
                reader.close();
            }
        } catch (IOException failure) {
            LOG.warn("A script that has been read could not be closed", failure);
        }
    }

    private @Nullable Statement nextStatement(ScriptReader from) throws IOException {
        for (ScriptItem item = from.next(); !(item instanceof ScriptItem.End); item = from.next()) {
            requireOpen();
            if (item instanceof Statement statement && rules.admit(statement)) {
                return statement;
            }
        }
        rules.end();
        return null;
    }

    private <T> CompletableFuture<T> read(Read<T> read) {
        CompletableFuture<T> result = new CompletableFuture<>();
        Schedulers.boundedElastic().schedule(() -> {
            try {
                result.complete(readNow(read));
            } catch (ScriptSyntaxException fault) {
                result.completeExceptionally(
                        new ScriptException(origin.name(), fault.line(), null, fault.reason(), null));
            } catch (Throwable failure) {
                result.completeExceptionally(failure);
            }
        });
        return result;
    }

    private synchronized <T> T readNow(Read<T> read) throws IOException {
        requireOpen();
        if (reader == null) {
            reader = origin.open(syntax);
        }
        return read.from(reader);
    }

    private void requireOpen() {
        if (closed) {
            throw new CancellationException("The script is no longer wanted.");
        }
    }
}
