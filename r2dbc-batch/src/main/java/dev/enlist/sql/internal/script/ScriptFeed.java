package dev.enlist.sql.internal.script;

import dev.enlist.sql.ScriptException;
import dev.enlist.sql.internal.reader.Effects;
import dev.enlist.sql.internal.reader.ScriptItem;
import dev.enlist.sql.internal.reader.ScriptItem.CopyData;
import dev.enlist.sql.internal.reader.ScriptItem.Statement;
import dev.enlist.sql.internal.reader.ScriptOrigin;
import dev.enlist.sql.internal.reader.ScriptReader;
import dev.enlist.sql.internal.reader.ScriptSyntaxException;
import dev.enlist.sql.internal.reader.ServerConversions;
import dev.enlist.tx.internal.text.Syntax;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.function.BiConsumer;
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
final class ScriptFeed {

    private static final Logger LOG = Loggers.getLogger("dev.enlist.sql.Script");
    private static final int PIECE_CHARACTERS = 256 * 1_024;

    /** Some of a COPY's data, and how far reading had come after it. */
    record Data(CopyData data, long position) {}

    private interface Read<T> {
        T from(ScriptReader reader) throws IOException;
    }

    private final ScriptOrigin origin;
    private final Syntax syntax;
    private final ScriptRules rules;
    private final ServerConversions conversions;
    private final Queue<Instruction> waiting = new ArrayDeque<>();
    private @Nullable ScriptReader reader;
    private boolean ended;
    private volatile boolean closed;

    ScriptFeed(ScriptOrigin origin, Syntax syntax, ServerConversions conversions, ScriptRules rules) {
        this.origin = origin;
        this.syntax = syntax;
        this.conversions = conversions;
        this.rules = rules;
    }

    /** Runs the pass and then closes the file. The result ends only after that, and may be subscribed to only once. */
    <T> Mono<T> use(Function<ScriptFeed, Mono<T>> pass) {
        return Mono.usingWhen(Mono.just(this), pass, feed -> await(close()));
    }

    /** Waits for a read. Cancelling the wait does not cancel the read, which runs to its end. */
    static <T> Mono<T> await(CompletableFuture<T> read) {
        return Mono.fromFuture(read, true);
    }

    /** Shows the visitor each statement for which something would be sent, to the end of the script. */
    CompletableFuture<ScriptRules> survey(BiConsumer<Statement, Effects> visitor) {
        return read(from -> {
            while (!ended) {
                Statement next = advance(from);
                if (next != null
                        && waiting.stream().anyMatch(each -> each.cause().equals(next))) {
                    visitor.accept(next, from.effects());
                }
                waiting.clear();
            }
            return rules;
        });
    }

    /** Reads the next piece. After a COPY piece, read all its data with {@link #nextData} before calling this again. */
    CompletableFuture<ScriptPiece> nextPiece(int mostStatements) {
        return read(from -> {
            List<Instruction> instructions = new ArrayList<>();
            long characters = 0;
            while (instructions.size() < mostStatements && characters < PIECE_CHARACTERS) {
                while (waiting.isEmpty() && !ended) {
                    advance(from);
                }
                Instruction next = waiting.peek();
                if (next == null || (next.isCopy() && !instructions.isEmpty())) {
                    break;
                }
                instructions.add(waiting.remove());
                characters += next.isCopy() ? PIECE_CHARACTERS : next.sql().length();
            }
            return new ScriptPiece(instructions, from.bytesRead(), from.size());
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

    /** Puts the next item through the rules, and returns it if it is a statement. */
    private @Nullable Statement advance(ScriptReader from) throws IOException {
        requireOpen();
        ScriptItem item = from.next();
        if (item instanceof Statement statement) {
            rules.admit(statement, from.effects(), waiting::add);
            return statement;
        } else if (item instanceof ScriptItem.End) {
            ended = true;
            rules.end(waiting::add);
        }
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
            reader = origin.open(syntax, conversions);
        }
        return read.from(reader);
    }

    private void requireOpen() {
        if (closed) {
            throw new CancellationException("The script is no longer wanted.");
        }
    }
}
