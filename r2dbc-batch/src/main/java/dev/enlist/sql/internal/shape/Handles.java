package dev.enlist.sql.internal.shape;

import dev.enlist.sql.MappingException;
import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.lang.reflect.AccessibleObject;
import java.lang.reflect.Constructor;
import java.lang.reflect.Field;
import java.lang.reflect.Member;
import java.lang.reflect.Method;
import java.util.function.Function;

/** Reaches the members of the user's classes, private ones included. */
public final class Handles {

    private static final MethodHandle APPLY = apply();

    private Handles() {}

    /** A handle that calls a constructor or a method, or sets a field. */
    public static <M extends AccessibleObject & Member> MethodHandle of(M member) {
        // A refusal is not yet an error: a public member of an exported package can still be reached.
        member.trySetAccessible();
        try {
            if (member instanceof Constructor<?> constructor) {
                return MethodHandles.lookup().unreflectConstructor(constructor).asFixedArity();
            }
            return member instanceof Method method
                    ? MethodHandles.lookup().unreflect(method).asFixedArity()
                    : MethodHandles.lookup().unreflectSetter((Field) member);
        } catch (IllegalAccessException e) {
            throw unreachable(member);
        }
    }

    /** A handle that reads a field, which must be accessible. */
    public static MethodHandle getter(Field field) {
        try {
            return MethodHandles.lookup().unreflectGetter(field);
        } catch (IllegalAccessException e) {
            throw unreachable(field);
        }
    }

    /** A handle from the argument's type to Object that calls the function. */
    public static MethodHandle applying(Function<?, ?> function, Class<?> argument) {
        return APPLY.bindTo(function).asType(MethodType.methodType(Object.class, argument));
    }

    private static MappingException unreachable(Member member) {
        Class<?> owner = member.getDeclaringClass();
        return new MappingException("Cannot reach " + member + ". Add \"opens " + owner.getPackageName() + ";\" to "
                + owner.getModule() + ".");
    }

    private static MethodHandle apply() {
        try {
            return MethodHandles.publicLookup()
                    .findVirtual(Function.class, "apply", MethodType.methodType(Object.class, Object.class));
        } catch (ReflectiveOperationException e) {
            throw new LinkageError("Function.apply is missing", e);
        }
    }

    /** Throws what the user's own code threw, as it is, checked or not. */
    @SuppressWarnings("unchecked")
    public static <E extends Throwable> RuntimeException rethrow(Throwable thrown) throws E {
        throw (E) thrown;
    }
}
