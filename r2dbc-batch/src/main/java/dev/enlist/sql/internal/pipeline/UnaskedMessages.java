package dev.enlist.sql.internal.pipeline;

import dev.enlist.sql.internal.driver.DriverInternals;
import dev.enlist.sql.internal.driver.DriverSession;
import dev.enlist.sql.internal.infer.SchemaChanges;
import dev.enlist.tx.spi.wire.SessionReports;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.handler.codec.LengthFieldBasedFrameDecoder;
import io.netty.util.AttributeKey;
import io.r2dbc.postgresql.api.ErrorDetails;
import io.r2dbc.postgresql.message.backend.BackendMessage;
import io.r2dbc.postgresql.message.backend.ErrorResponse;
import io.r2dbc.postgresql.message.backend.ParameterStatus;
import io.r2dbc.spi.R2dbcException;
import org.jspecify.annotations.Nullable;

/**
 * Observes the messages on their way from the frame decoder to the driver, on either path, and changes nothing. This is
 * needed because the driver drops an error that comes while it expects no answer, and ignores a change of encoding.
 */
final class UnaskedMessages extends ChannelInboundHandlerAdapter implements SessionReports {

    private static final AttributeKey<UnaskedMessages> KEY =
            AttributeKey.valueOf(UnaskedMessages.class, "reports@" + System.identityHashCode(UnaskedMessages.class));

    private final DriverInternals driver;
    private final DriverSession session;
    private volatile @Nullable ErrorResponse lastError;
    private volatile String clientEncoding = "UTF8";
    private volatile boolean flying;

    private UnaskedMessages(DriverInternals driver) {
        this.driver = driver;
        this.session = driver.session();
    }

    /** The handler of this connection, installed on first use. Only the connection's one borrower may ask for it. */
    static UnaskedMessages of(Channel channel, Object connection) {
        UnaskedMessages present = channel.attr(KEY).get();
        if (present == null) {
            present = new UnaskedMessages(new DriverInternals(connection));
            channel.attr(KEY).set(present);
            ChannelHandlerContext decoder = channel.pipeline().context(LengthFieldBasedFrameDecoder.class);
            if (decoder != null) {
                channel.pipeline().addAfter(decoder.name(), null, present);
            }
        }
        return present;
    }

    @Override
    public void channelRead(ChannelHandlerContext context, Object message) {
        if (message instanceof ByteBuf frame && frame.isReadable()) {
            byte type = frame.getByte(frame.readerIndex());
            if (type == 'E' || type == 'S') {
                byte[] bytes = ByteBufUtil.getBytes(frame);
                BackendMessage decoded = FlightReader.decode(bytes, 0, bytes.length);
                note(decoded);
                if (decoded instanceof ErrorResponse error
                        && FlightReader.isRetyped(new ErrorDetails(error.getFields()))) {
                    session.planWentStale(error);
                }
            } else if (type == 'C') {
                byte[] bytes = ByteBufUtil.getBytes(frame);
                SchemaChanges.hear(bytes, 5, bytes.length - 1, session);
            } else if (type == 'Z' && frame.getByte(frame.writerIndex() - 1) == 'I') {
                session.becameIdle();
            }
        }
        context.fireChannelRead(message);
    }

    void note(BackendMessage message) {
        if (message instanceof ErrorResponse error && FlightReader.isFatal(error)) {
            lastError = error;
        } else if (message instanceof ParameterStatus status && status.getName().equals("client_encoding")) {
            clientEncoding = status.getValue();
        }
    }

    @Override
    public @Nullable R2dbcException reasonForEnding() {
        ErrorResponse error = lastError;
        return error == null ? null : DriverInternals.exception(error, "");
    }

    @Override
    public int processId() {
        return session.processId();
    }

    @Override
    public String clientEncoding() {
        return clientEncoding;
    }

    @Override
    public boolean isBusy() {
        return flying || !driver.isIdle();
    }

    /** Notes a flight whose client may give the connection back before it has landed. */
    void flying(boolean out) {
        flying = out;
    }
}
