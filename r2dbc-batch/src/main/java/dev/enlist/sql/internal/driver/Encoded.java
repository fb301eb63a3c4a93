package dev.enlist.sql.internal.driver;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.r2dbc.postgresql.client.Binding;
import io.r2dbc.postgresql.client.EncodedParameter;
import io.r2dbc.postgresql.codec.Codecs;
import io.r2dbc.postgresql.message.Format;
import java.io.ByteArrayOutputStream;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Publisher;
import reactor.core.Exceptions;
import reactor.core.publisher.Flux;

/** What the driver's codecs make of a value. */
@SuppressWarnings("ArrayRecordComponent") // Never compared.
public record Encoded(int type, boolean binary, byte @Nullable [] bytes) {

    /** Thrown when no codec accepts a value. It replaces the driver's error, whose message would reveal the value. */
    static final class NoCodec extends IllegalArgumentException {
        private static final long serialVersionUID = 1L;

        NoCodec(Object value) {
            super("The driver's codec refuses this " + value.getClass().getTypeName() + ".");
        }
    }

    static Encoded by(Codecs codecs, Object value) {
        Binding binding = binding(codecs, value);
        Publisher<? extends ByteBuf> pieces = binding.getParameterValues().get(0);
        return new Encoded(
                binding.getParameterTypes()[0],
                binding.getParameterFormats().get(0) == Format.FORMAT_BINARY,
                pieces == EncodedParameter.NULL_VALUE ? null : gather(pieces, value));
    }

    /** The type id that the codecs give the value. The bytes are not read, because a stream gives them only once. */
    static int typeBy(Codecs codecs, Object value) {
        return binding(codecs, value).getParameterTypes()[0];
    }

    private static Binding binding(Codecs codecs, Object value) {
        try {
            return new Binding(1).add(0, codecs.encode(value));
        } catch (IllegalArgumentException holdsTheValue) {
            throw new NoCodec(value);
        }
    }

    private static byte[] gather(Publisher<? extends ByteBuf> pieces, Object value) {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        AtomicReference<@Nullable Throwable> failure = new AtomicReference<>();
        AtomicBoolean complete = new AtomicBoolean();
        Flux.from(pieces)
                .subscribe(piece -> append(bytes, piece), failure::set, () -> complete.set(true))
                .dispose();
        Throwable failed = failure.get();
        if (failed != null) {
            throw Exceptions.propagate(failed);
        }
        if (!complete.get()) {
            throw new IllegalArgumentException(
                    "The codec for " + value.getClass().getTypeName() + " encodes"
                            + " asynchronously, which the pipelined path cannot wait for. Use Database.portable() for it.");
        }
        return bytes.toByteArray();
    }

    static void append(ByteArrayOutputStream bytes, ByteBuf piece) {
        bytes.writeBytes(ByteBufUtil.getBytes(piece));
        piece.release();
    }
}
