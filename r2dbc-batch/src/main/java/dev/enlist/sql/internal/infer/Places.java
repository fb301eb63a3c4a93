package dev.enlist.sql.internal.infer;

import dev.enlist.sql.internal.codec.NestedArrays;
import dev.enlist.sql.internal.infer.Place.Role;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.internal.text.TextProperty;
import java.util.BitSet;
import java.util.List;
import java.util.Objects;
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

    /** For each position, the cast that every use of the value has, if they all have the same. */
    private final @Nullable Cast[] casts;

    /** The positions of values that have a use where the server may take JSON. */
    private final BitSet mayBeJson = new BitSet();

    private final @Nullable Expansion expansion;

    private Places(Tokens tokens) {
        this.all = PlaceScanner.scan(tokens);
        this.expansion = Expansion.of(tokens);
        this.first = new Place[all.stream().mapToInt(Place::position).max().orElse(-1) + 1];
        this.casts = new Cast[first.length];
        for (Place place : all) {
            int position = place.position();
            Cast cast = place.firstCast();
            if (first[position] == null) {
                first[position] = place;
                casts[position] = cast;
            } else if (!place.repeated()) {
                usedAgain.set(position);
                casts[position] = Objects.equals(cast, casts[position]) ? cast : null;
            }
            if (!place.repeated() && !place.isListed() && (cast == null || !cast.isPlainBuiltIn())) {
                mayBeJson.set(position);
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
        return 64 + 160L * all.size() + (expansion == null ? 0 : expansion.sql().length());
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

    /** Whether every use of the value has the same cast, so that no column gives it its type. */
    boolean isAlwaysCast(int position) {
        return position < casts.length && casts[position] != null;
    }

    /** False if the text alone shows that a JSON codec has no say in this value. */
    boolean mayBeJson(int position) {
        return mayBeJson.get(position);
    }

    /** Whether the text alone shows how to send such a value here, whatever the other values are. */
    boolean settles(int position, Kind kind, @Nullable Object value) {
        Place place = first(position);
        if (place == null) {
            return true;
        }
        boolean once = !usedAgain.get(position);
        boolean quantified = once && place.role() == Role.QUANTIFIED && !place.cast() && !place.bracketed();
        Cast cast = casts[position];
        // An untyped list could be read as one value, unless it is cast to an array and stays one.
        Cast toList = cast != null && cast.list() && !place.castToOneValue() ? cast : null;
        return switch (kind) {
            case FIXED, LONG -> !inExpression.get(position);
            case NULL, STRING, TEXT, PERIOD -> (once && place.isPlain()) || cast != null;
            case STRING_LIST, BLANK_LIST -> quantified || toList != null;
            case FIXED_LIST -> quantified;
            case TYPED_LIST -> toList != null && toList.takes(NestedArrays.leaf(Kind.classOf(value)));
            case NAME -> cast != null && cast.isText() && !cast.list();
            case NAME_LIST -> toList != null && toList.isText();
            case DAY, DAY_LIST -> false;
        };
    }

    /** Whether the server has to be asked about such a value here. */
    boolean needsQuestion(int position, Kind kind, @Nullable Object value) {
        return kind != Kind.FIXED && !settles(position, kind, value);
    }
}
