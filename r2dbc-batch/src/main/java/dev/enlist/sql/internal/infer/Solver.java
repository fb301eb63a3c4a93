package dev.enlist.sql.internal.infer;

import dev.enlist.tx.internal.row.Oid;
import java.util.Arrays;
import java.util.BitSet;
import java.util.stream.IntStream;
import reactor.core.publisher.Mono;

/** Finds types that the server accepts for a variant. A value leaves the form of its literal only if that is refused. */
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

    /** If the server accepts none, this is the refusal that got furthest. */
    static Mono<Answer> solve(Variant variant) {
        Solver solver = new Solver(variant);
        return solver.attempt(solver.literals)
                .flatMap(first ->
                        first.isMisfit() && !solver.needsTwoTypes(first) ? solver.loosen(first) : Mono.just(first));
    }

    /** Where a literal is accepted with no type, as before IS NULL, a parameter is not. The server names one at a time. */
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

    /** Any one type would be a guess, unless the value is as good in all. */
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
        // An int is a small number's literal too, so many of them are not worth a question each.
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
