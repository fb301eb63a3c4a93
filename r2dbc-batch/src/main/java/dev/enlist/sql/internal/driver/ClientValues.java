package dev.enlist.sql.internal.driver;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.r2dbc.postgresql.client.Binding;
import io.r2dbc.postgresql.client.EncodedParameter;
import io.r2dbc.postgresql.message.Format;
import io.r2dbc.spi.Parameter;
import io.r2dbc.spi.Type;
import java.io.ByteArrayOutputStream;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** Encodes other clients' values. They get none of Enlist's corrections, and a codec may encode them asynchronously. */
public final class ClientValues {

    /**
     * A value that the driver's codecs have encoded.
     *
     * @param source the value to show in the parameter log; null if the driver has already logged it
     */
    public record Ready(Encoded encoded, @Nullable Object source) {}

    private ClientValues() {}

    /** Unwraps a {@code Parameter} that specifies no type of its own, such as Spring puts around each value. */
    public static Object bare(Object value) {
        return value instanceof Parameter parameter && parameter.getType() instanceof Type.InferredType
                ? Objects.requireNonNullElse(parameter.getValue(), value)
                : value;
    }

    /** Whether a flight can be written with the value as it is. */
    public static boolean isReady(@Nullable Object value, DriverSession session) {
        try {
            return value instanceof Ready
                    || value instanceof Refused
                    || (ParameterWriter.commonType(Objects.requireNonNull(value)) != ParameterWriter.NOT_DIRECT
                            && !session.userCodecs().encodes(value));
        } catch (RuntimeException thrownAgainWhenItIsEncoded) {
            return false;
        }
    }

    /**
     * Replaces one value with its encoded form. The Mono never fails: a value that cannot be encoded fails its
     * statement when the statement is written.
     */
    public static Mono<Void> encode(@Nullable Object[] values, int index, DriverSession session) {
        Object value = Objects.requireNonNull(values[index]);
        return Mono.defer(() -> gather(new Binding(1).add(0, session.codecs.encode(value)))
                        .single())
                .<Object>map(encoded -> new Ready(encoded, value))
                .onErrorResume(failure -> Mono.just(new Refused(failure)))
                .doOnNext(settled -> values[index] = settled)
                .then();
    }

    /** The values currently bound to one of the driver's statements. Subscribing encodes them. */
    public static Mono<Object[]> of(Binding binding) {
        return gather(binding)
                .map(encoded -> new Ready(encoded, null))
                .collectList()
                .map(List::toArray);
    }

    /**
     * Binds the values that {@link #of} encoded to one of the driver's statements. The encoded form is reused because
     * some values can be read only once.
     */
    public static void fill(Binding binding, Object[] values) {
        for (int i = 0; i < values.length; i++) {
            Encoded encoded = ((Ready) values[i]).encoded();
            byte[] bytes = encoded.bytes();
            binding.add(
                    i,
                    new EncodedParameter(
                            encoded.binary() ? Format.FORMAT_BINARY : Format.FORMAT_TEXT,
                            encoded.type(),
                            bytes == null ? EncodedParameter.NULL_VALUE : Mono.just(Unpooled.wrappedBuffer(bytes))));
        }
    }

    private static Flux<Encoded> gather(Binding binding) {
        int[] types = binding.getParameterTypes().clone();
        List<Format> formats = binding.getParameterFormats();
        List<Publisher<? extends ByteBuf>> values = binding.getParameterValues();
        return Flux.range(0, types.length).concatMap(i -> {
            boolean binary = formats.get(i) == Format.FORMAT_BINARY;
            return values.get(i) == EncodedParameter.NULL_VALUE
                    ? Mono.just(new Encoded(types[i], binary, null))
                    : Flux.<ByteBuf>from(values.get(i))
                            .collect(ByteArrayOutputStream::new, Encoded::append)
                            .map(bytes -> new Encoded(types[i], binary, bytes.toByteArray()));
        });
    }
}
