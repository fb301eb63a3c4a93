package dev.enlist.sql.internal.infer;

import dev.enlist.sql.internal.driver.DriverSession;
import dev.enlist.sql.internal.text.Labels;
import dev.enlist.sql.internal.types.ServerType.Form;
import dev.enlist.tx.internal.text.Excerpt;
import io.r2dbc.spi.R2dbcException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CancellationException;
import java.util.function.BooleanSupplier;
import java.util.function.Function;
import java.util.stream.IntStream;
import reactor.core.publisher.Mono;

/**
 * One command's questions to the server. They are sent one at a time. If they were sent together, each would wait for a
 * lock timeout of its own, and a pooler could hand the session to another client between them.
 */
final class Questions {

    /** The most questions for one statement. It takes hundreds of markers that each need their own type to reach it. */
    private static final int MOST = 2_000;

    final DriverSession session;
    final KnownTypes known;

    /** Runs a query that gives one text and is asked for every command. */
    final Function<String, Mono<String>> frequent;

    private final BooleanSupplier abandoned;

    /** The facts that this command has looked up, held here because the shared cache may evict them before use. */
    private final Map<Integer, TypeFacts> facts = new HashMap<>(2);

    private int left = MOST;

    Questions(DriverSession session, Function<String, Mono<String>> frequent, BooleanSupplier abandoned) {
        this.session = session;
        this.known = KnownTypes.of(session);
        this.frequent = frequent;
        this.abandoned = abandoned;
    }

    void startStatement() {
        left = MOST;
    }

    /**
     * Asks one question. A refusal of the text is an answer; other errors, such as a cancel or a lock timeout, fail the
     * Mono.
     */
    Mono<Answer> ask(String sql, int[] types) {
        return Mono.defer(() -> {
            if (abandoned.getAsBoolean()) {
                throw new CancellationException("The statement was abandoned before it was sent.");
            } else if (left-- <= 0) {
                throw new IllegalArgumentException("The types of the parameters of \"" + Excerpt.of(sql)
                        + "\" were not found in " + MOST + " questions to the server. Cast them, as in :name::text.");
            }
            return session.describe(sql, types)
                    .map(found -> new Answer(types, found, null))
                    .onErrorResume(
                            R2dbcException.class,
                            error -> blamesTheText(error)
                                    ? Mono.just(new Answer(types, List.of(), error))
                                    : Mono.error(error));
        });
    }

    /** Whether the error lies in a text and its types, and not in the session or a wait. */
    static boolean blamesTheText(Throwable failure) {
        String state = failure instanceof R2dbcException error ? String.valueOf(error.getSqlState()) : "";
        return state.startsWith("42") || state.startsWith("22") || state.startsWith("0A") || state.startsWith("3F");
    }

    /**
     * Loads the facts of the types that are unknown or no longer trusted, for {@link #facts} to return. Only an enum
     * type's facts can change.
     */
    Mono<Void> readFacts(IntStream types) {
        List<Integer> missing = types.distinct()
                .filter(type -> TypeFacts.builtIn(type) == null
                        && !(recall(type) && known.trust.holds(facts(type).askedAt())))
                .boxed()
                .toList();
        return missing.isEmpty()
                ? Mono.empty()
                : TypeFacts.read(missing, session)
                        .doOnNext(read -> {
                            facts.putAll(read);
                            read.forEach(known::remember);
                        })
                        .then();
    }

    /**
     * Loads the cached facts of the type, however old, for {@link #facts} to return. Returns false if there are none.
     */
    boolean recall(int type) {
        TypeFacts kept = known.factsOf(type);
        if (kept != null) {
            facts.put(type, kept);
        }
        return facts.containsKey(type);
    }

    TypeFacts facts(int type) {
        TypeFacts found = TypeFacts.builtIn(type);
        found = found != null ? found : facts.get(type);
        return found != null ? found : new TypeFacts(false, type, Form.UNKNOWN, Labels.NONE, 0);
    }
}
