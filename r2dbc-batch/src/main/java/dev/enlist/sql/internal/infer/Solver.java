package dev.enlist.sql.internal.infer;

import dev.enlist.tx.internal.row.Oid;
import java.util.Arrays;
import java.util.BitSet;
import java.util.stream.IntStream;
import reactor.core.publisher.Mono;

/**
 * Finds types that the server accepts for a variant. Each value starts with the type that its literal would have, and
 * gets another only if the server refuses that.
 */
final class Solver {

    private static final int MOST_LONGS = 16;

    private final Variant variant;
    private final int[] literals;

    /** The markers that the server has said need a type. */
    private final BitSet blamed = new BitSet();

    private Solver(Variant variant) {
        this.variant = variant;
        this.literals = variant.asLiterals();
    }

    /** Gives the accepted answer or, if the server accepts no types, the refusal that got furthest. */
    static Mono<Answer> solve(Variant variant) {
        Solver solver = new Solver(variant);
        return solver.attempt(solver.literals)
                .flatMap(first ->
                        first.isMisfit() && !solver.needsTwoTypes(first) ? solver.loosen(first) : Mono.just(first));
    }

    /**
     * Asks with these types, and gives a marker its value's own type whenever the server cannot infer one. Some places,
     * such as before IS NULL, accept an untyped literal but not an untyped parameter. The server names one such marker
     * per error.
     */
    private Mono<Answer> attempt(int[] types) {
        return variant.ask(types)
                .expand(answer -> {
                    int marker = answer.blamed();
                    if (marker < 0
                            || needsTwoTypes(answer)
                            || !variant.sample(marker).isOpen()
                            || answer.given()[marker] != Oid.UNSPECIFIED
                            || variant.ownType(marker) == Oid.UNSPECIFIED) {
                        return Mono.empty();
                    }
                    blamed.set(marker);
                    return variant.ask(Variant.with(answer.given(), IntStream.of(marker), variant::ownType));
                })
                .last();
    }

    /**
     * Whether the uses of the blamed marker need different types. Picking one would be a guess, unless the value means
     * the same in every type.
     */
    private boolean needsTwoTypes(Answer answer) {
        int marker = answer.blamed();
        return answer.isInconsistent()
                && marker >= 0
                && !variant.kind(marker).isBlank()
                && !variant.kind(marker).isDay();
    }

    private Mono<Answer> loosen(Answer refused) {
        int[] loose = Variant.with(
                refused.given(),
                variant.open()
                        .filter(marker -> variant.kind(marker) == Kind.LONG
                                || (variant.kind(marker).isList()
                                        && !blamed.get(marker)
                                        && variant.place(marker).role() != Place.Role.ANY_ARGUMENT)),
                variant::loosest);
        return (Arrays.equals(loose, refused.given()) ? Mono.just(refused) : attempt(loose))
                .flatMap(answer ->
                        answer.isMisfit() && !answer.isHopeless(variant.open().count())
                                ? Search.in(variant, answer)
                                : Mono.just(answer))
                .flatMap(answer -> answer.parses() ? backToLiterals(answer) : Mono.just(answer));
    }

    private Mono<Answer> backToLiterals(Answer accepted) {
        // A small number's literal is an int too, so with many Longs it is not worth a question each to restore their
        // type.
        boolean fewLongs = variant.open()
                        .filter(marker -> variant.kind(marker) == Kind.LONG)
                        .count()
                <= MOST_LONGS;
        int[] changed = variant.open()
                .filter(marker -> fewLongs || variant.kind(marker) != Kind.LONG)
                .filter(marker -> accepted.given()[marker] != literals[marker] && !blamed.get(marker))
                .toArray();
        return variant.changeWherePossible(accepted, changed, marker -> literals[marker]);
    }
}
