package dev.enlist.sql.internal.types;

import dev.enlist.tx.internal.row.Oid;
import java.math.BigInteger;
import java.net.InetAddress;
import java.net.MalformedURLException;
import java.net.URI;
import java.net.URL;
import java.time.Duration;
import java.time.MonthDay;
import java.time.Period;
import java.time.Year;
import java.time.YearMonth;
import java.time.ZoneId;
import java.util.Currency;
import java.util.List;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** The classes that need no more than a function to their text, and perhaps one back. */
final class PrintedType<T> extends ValueType<T> {

    private final Function<T, String> printer;
    private final @Nullable Function<String, T> parser;

    PrintedType(
            Class<T> javaClass,
            int oid,
            int arrayOid,
            Function<T, String> printer,
            @Nullable Function<String, T> parser,
            Trait... traits) {
        super(javaClass, oid, arrayOid, traits);
        this.printer = printer;
        this.parser = parser;
    }

    static List<ValueType<?>> all() {
        return List.of(
                string(Character.class, null),
                string(URI.class, URI::create),
                string(URL.class, PrintedType::url),
                string(ZoneId.class, ZoneId::of),
                new PrintedType<>(
                        Currency.class,
                        Oid.VARCHAR,
                        Oid.VARCHAR_ARRAY,
                        Currency::getCurrencyCode,
                        Currency::getInstance,
                        Trait.STRING,
                        Trait.SENT_AS_LITERAL,
                        Trait.ARRAY_SENT_AS_LITERAL),
                new PrintedType<>(YearMonth.class, Oid.VARCHAR, Oid.VARCHAR_ARRAY, Object::toString, YearMonth::parse),
                new PrintedType<>(MonthDay.class, Oid.VARCHAR, Oid.VARCHAR_ARRAY, Object::toString, MonthDay::parse),
                printed(Byte.class, Oid.INT2, Oid.INT2_ARRAY),
                printed(BigInteger.class, Oid.NUMERIC, Oid.NUMERIC_ARRAY),
                printed(Year.class, Oid.INT4, Oid.INT4_ARRAY, Trait.ARRAY_SENT_AS_LITERAL),
                printed(
                        Duration.class,
                        Oid.INTERVAL,
                        Oid.INTERVAL_ARRAY,
                        Trait.SENT_AS_LITERAL,
                        Trait.ARRAY_SENT_AS_LITERAL),
                printed(
                        Period.class,
                        Oid.UNSPECIFIED,
                        Oid.UNSPECIFIED,
                        Trait.SENT_AS_LITERAL,
                        Trait.ARRAY_SENT_AS_LITERAL),
                new PrintedType<>(
                        InetAddress.class,
                        Oid.INET,
                        Oid.INET_ARRAY,
                        address -> address.getHostAddress().replaceFirst("%.*", ""),
                        null,
                        Trait.ARRAY_SENT_AS_LITERAL));
    }

    private static <T> ValueType<T> string(Class<T> javaClass, @Nullable Function<String, T> parser) {
        return new PrintedType<>(
                javaClass,
                Oid.VARCHAR,
                Oid.VARCHAR_ARRAY,
                Object::toString,
                parser,
                Trait.STRING,
                Trait.ARRAY_SENT_AS_LITERAL);
    }

    private static <T> ValueType<T> printed(Class<T> javaClass, int oid, int arrayOid, Trait... traits) {
        return new PrintedType<>(javaClass, oid, arrayOid, Object::toString, null, traits);
    }

    private static URL url(String text) {
        try {
            return URI.create(text).toURL();
        } catch (MalformedURLException malformed) {
            throw new IllegalArgumentException(malformed);
        }
    }

    @Override
    void writeText(T value, LiteralWriter out) {
        out.text.text(printer.apply(value));
    }

    @Override
    public @Nullable Function<String, T> parser() {
        return parser;
    }
}
