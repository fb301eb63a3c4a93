package dev.enlist.sql.internal.infer;

import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.tx.spi.wire.TextSettings;
import io.r2dbc.spi.R2dbcException;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/** A statement with a value whose form depends on what the server says. */
final class OpenStatement {

    private final BoundSql bound;
    private final Kind[] kinds;
    private final Places places;
    private final Questions questions;

    /** The key under which {@link KnownTypes} keeps this statement's typings. */
    final String key;

    OpenStatement(BoundSql bound, Kind[] kinds, Places places, TextSettings settings, Questions questions) {
        this.bound = bound;
        this.kinds = kinds;
        this.places = places;
        this.questions = questions;
        this.key = KnownTypes.keyOf(bound.sql(), settings, questions.session);
    }

    private @Nullable Typing remembered() {
        List<Typing> typings = questions.known.typings(key);
        for (int i = 0; i < typings.size(); i++) {
            if (typings.get(i).covers(bound, kinds, places)) {
                return typings.get(i);
            }
        }
        return null;
    }

    /** The remembered typing if it can be used without a question, or null if the server has to be asked. */
    @Nullable
    Typing trusted(long since) {
        Typing typing = remembered();
        return typing != null && typing.isTrusted(bound, questions, since) ? typing : null;
    }

    /** Asks the server for the typing. Fails with the reason if the statement must not be sent. */
    Mono<Typing> ask() {
        questions.startStatement();
        Typing typing = remembered();
        return typing == null
                ? learn()
                : typing.confirm(questions).flatMap(holds -> holds ? Mono.just(typing) : learn());
    }

    /**
     * Learns a new typing. Each combination of nulls and values would need its own questions, so each null is first
     * treated as the kind of value that was last bound at its position. That soon gives one typing for all
     * combinations.
     */
    private Mono<Typing> learn() {
        Sample[] exact = Sample.of(bound, kinds, places, questions.session);
        Sample[] widest = exact.clone();
        for (Typing earlier : questions.known.typings(key)) {
            if (!earlier.isWrong() && !earlier.isRefusal() && earlier.samples.length == exact.length) {
                Arrays.setAll(
                        widest,
                        i -> kinds[i] == Kind.NULL && earlier.samples[i].kind() != Kind.NULL
                                ? earlier.samples[i]
                                : widest[i]);
            }
        }
        Mono<Typing> forAllMixes = Arrays.equals(widest, exact)
                ? Mono.empty()
                : Typing.learn(bound.sql(), widest, true, questions)
                        .map(Typing.Learnt::typing)
                        .filter(typing -> !typing.isRefusal() && typing.covers(bound, kinds, places))
                        .doOnNext(typing -> questions.known.remember(key, typing))
                        .onErrorComplete(IllegalArgumentException.class);
        return forAllMixes.switchIfEmpty(Mono.defer(() -> Typing.learn(bound.sql(), exact, false, questions))
                .flatMap(learnt -> {
                    questions.known.remember(key, learnt.typing());
                    R2dbcException refusal = learnt.refusal();
                    return refusal == null ? Mono.just(learnt.typing()) : Mono.error(refusal);
                }));
    }

    /** The new statement that results from spreading its lists, or null if no list has to be spread. */
    @Nullable
    BoundSql spread(Typing typing) {
        return typing.spread(bound, kinds);
    }

    BoundSql typed(Typing typing) {
        return typing.apply(bound, kinds, places, questions);
    }
}
