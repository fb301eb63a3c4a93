package dev.enlist.sql.internal.text;

import java.util.List;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * What a statement's text shows of a value: whether it is a row constructor, and likewise for each of its fields. An
 * array has the shape of its elements.
 *
 * @param fields null unless the value is a constructor
 * @param blank whether the value is a NULL or an empty array, which may stand beside a constructor
 */
public record RowShape(@Nullable List<RowShape> fields, boolean blank) {

    public static final RowShape UNKNOWN = new RowShape(null, false);
    public static final RowShape BLANK = new RowShape(null, true);

    public static RowShape of(List<RowShape> fields) {
        return new RowShape(fields, false);
    }

    public boolean isRowOf(int size) {
        return fields != null && fields.size() == size;
    }

    public RowShape field(int index) {
        return fields != null && index < fields.size() ? fields.get(index) : UNKNOWN;
    }

    /** The shape of a value that may come from either of two expressions. */
    public RowShape or(RowShape other) {
        if (blank || other.blank) {
            return blank ? other : this;
        }
        return fields == null || !other.isRowOf(fields.size())
                ? UNKNOWN
                : of(IntStream.range(0, fields.size())
                        .mapToObj(i -> field(i).or(other.field(i)))
                        .toList());
    }

    /** About how many bytes this takes. */
    long weight() {
        return fields == null
                ? 8
                : 64 + fields.stream().mapToLong(RowShape::weight).sum();
    }
}
