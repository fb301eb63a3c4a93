package dev.enlist.sql.internal.infer;

import dev.enlist.sql.internal.infer.Place.Role;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.internal.text.TextProperty;
import java.util.BitSet;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The markers of one text, and the rules for which values can be sent there without a question. */
final class Places {

    private static final TextProperty<Places> OF_TEXT =
            new TextProperty<>((text, syntax) -> new Places(new Tokens(text)), Places::weight);

    /** In the order of the text. */
    final List<Place> all;

    private final @Nullable Place[] first;
    private final BitSet usedAgain = new BitSet();

    /** The positions of values that are used in an expression, where the surrounding types may depend on theirs. */
    private final BitSet inExpression = new BitSet();

    private final @Nullable Expansion expansion;

    private Places(Tokens tokens) {
        this.all = PlaceScanner.scan(tokens);
        this.expansion = Expansion.of(tokens);
        this.first = new Place[all.stream().mapToInt(Place::position).max().orElse(-1) + 1];
        for (Place place : all) {
            int position = place.position();
            if (first[position] == null) {
                first[position] = place;
            } else if (!place.repeated()) {
                usedAgain.set(position);
            }
            if (!place.isPlain() && place.role() != Role.ANY_ARGUMENT) {
                inExpression.set(position);
            }
        }
    }

    static Places of(String sql) {
        return OF_TEXT.of(sql, Syntax.POSTGRESQL);
    }

    private long weight() {
        return 64 + 96L * all.size() + (expansion == null ? 0 : expansion.sql().length());
    }

    /**
     * The text of the {@link Expansion}, if the original text would force one type on several comparisons of an untyped
     * value; otherwise null.
     */
    @Nullable
    String expanded(Kind[] kinds) {
        return expansion != null
                        && expansion.positions().stream().anyMatch(it -> it < kinds.length && !kinds[it].hasOwnType())
                ? expansion.sql()
                : null;
    }

    /** The first place where the value at this position is used, or null if the text does not use it. */
    @Nullable
    Place first(int position) {
        return position < first.length ? first[position] : null;
    }

    boolean isInExpression(int position) {
        return inExpression.get(position);
    }

    /** Whether the text alone shows how to send such a value here, whatever the other values are. */
    boolean settles(int position, Kind kind) {
        Place place = first(position);
        if (place == null) {
            return true;
        }
        boolean once = !usedAgain.get(position);
        boolean quantified = once && place.role() == Role.QUANTIFIED && !place.cast() && !place.bracketed();
        return switch (kind) {
            case FIXED, LONG -> !inExpression.get(position);
            case NULL, STRING, TEXT, PERIOD -> once && place.isPlain();
            case STRING_LIST, BLANK_LIST, FIXED_LIST -> quantified;
            case NAME, NAME_LIST, DAY, DAY_LIST, TYPED_LIST -> false;
        };
    }

    /** Whether the server has to be asked about such a value here. */
    boolean needsQuestion(int position, Kind kind) {
        return kind != Kind.FIXED && !settles(position, kind);
    }
}
