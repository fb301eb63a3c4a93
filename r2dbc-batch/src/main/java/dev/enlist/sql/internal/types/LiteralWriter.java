package dev.enlist.sql.internal.types;

import dev.enlist.tx.internal.row.ArrayLiteral;
import io.r2dbc.spi.Parameter;
import java.time.DayOfWeek;
import java.time.Instant;
import java.time.Month;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Writes any value as the literal that the server reads it from, with COPY's escapes. */
public final class LiteralWriter {

    /** A value has no literal. */
    public static final class Unwritable extends IllegalArgumentException {

        public final String type;

        Unwritable(Object value) {
            super(
                    "A " + value.getClass().getTypeName()
                            + " cannot be written as part of another value. Register a converter with Database.writing(type, converter).");
            this.type = value.getClass().getTypeName();
        }
    }

    final CopyText text;
    final TimeLiterals times;

    /** Whether a {@code DayOfWeek} or a {@code Month} goes by its name. */
    public boolean byName;

    /** Set when a value has been written whose text depends on the time zone. */
    public boolean wroteMoment;

    /** Set by writing a value that depends on {@link #byName}. */
    public boolean wroteNumberOrName;

    public LiteralWriter(CopyText text, ZoneId zone) {
        this.text = text;
        this.times = new TimeLiterals(text, zone);
    }

    /**
     * The literal of one value, without COPY's escapes.
     *
     * @param zone the session's; null if Java has no rules for it
     */
    public static String literal(Object value, @Nullable ZoneId zone) {
        LiteralWriter writer = new LiteralWriter(new CopyText(), zone != null ? zone : ZoneOffset.UTC);
        String literal = writer.textOf(value);
        if (zone == null && writer.wroteMoment) {
            throw new IllegalArgumentException(
                    "A moment cannot be written inside a range or a composite value, as the session's time zone is not known."
                            + " Set TimeZone to a region or a fixed offset, and let any wrapper of the connection implement Wrapped.");
        }
        return literal;
    }

    /** Writes a value, to which the user's converters must already have been applied. */
    public void write(@Nullable Object value) {
        if (value instanceof String string) {
            text.text(string);
        } else if (value == null) {
            text.put('\\').put('N');
        } else {
            ValueType<?> type = ValueTypes.of(value.getClass());
            if (type != null) {
                type.text(value, this);
            } else {
                writeOther(value);
            }
        }
    }

    /**
     * Pairs the value with its COPY text in an {@link AsCopied}. Returns the value itself if it has no such text, or if
     * the text depends on the session or the column.
     */
    public Object asCopied(Object value) {
        if (value instanceof Parameter parameter && parameter.getValue() == null) {
            return value;
        }
        wroteMoment = false;
        wroteNumberOrName = false;
        try {
            String literal = textOf(value);
            return wroteMoment || wroteNumberOrName ? value : new AsCopied(value, literal);
        } catch (Unwritable leftToTheDriver) {
            return value;
        }
    }

    void moment(Instant instant) {
        wroteMoment = true;
        times.instant(instant);
    }

    /** Writes the values that are made of others, or whose text depends on their place. */
    private void writeOther(Object value) {
        if (value instanceof Untyped untyped) {
            text.text(untyped.text());
        } else if (value instanceof Parameter parameter) {
            write(parameter.getValue());
        } else if (value instanceof Structured whole) {
            write(whole.plain());
        } else if (value instanceof Compound compound) {
            text.text(compound.literal(this::textOf));
        } else if (ArrayLiteral.isList(value)) {
            text.text(ArrayLiteral.write(
                    Objects.requireNonNull(Structured.plainOf(value)), delimiter(value), this::textOf));
        } else if (value instanceof Map<?, ?> map) {
            text.text(map.entrySet().stream()
                    .map(it -> ArrayLiteral.element(it.getKey(), this::textOf) + "=>"
                            + ArrayLiteral.element(it.getValue(), this::textOf))
                    .collect(Collectors.joining(",")));
        } else if (value instanceof DayOfWeek day) {
            numberOrName(day.getValue(), day);
        } else if (value instanceof Month month) {
            numberOrName(month.getValue(), month);
        } else {
            throw new Unwritable(value);
        }
    }

    private void numberOrName(int number, Enum<?> constant) {
        wroteNumberOrName = true;
        text.text(byName ? constant.name() : Integer.toString(number));
    }

    private static char delimiter(Object list) {
        for (Object element : ArrayLiteral.elements(list)) {
            if (element != null && ArrayLiteral.isList(element)) {
                return delimiter(element);
            } else if (element != null) {
                ValueType<?> type = ValueTypes.of(element.getClass());
                return type == null ? ',' : type.delimiter();
            }
        }
        return ',';
    }

    /** The literal of a value that is part of another. */
    private String textOf(Object value) {
        int start = text.size();
        write(value);
        return text.takeBack(start);
    }
}
