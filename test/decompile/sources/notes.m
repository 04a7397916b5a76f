typedef unsigned long NSUInteger;
typedef _Bool BOOL;
#define YES 1
#define NO 0
#define nil ((id)0)

__attribute__((objc_root_class))
@interface NSObject { Class isa; }
+ (instancetype)alloc;
- (instancetype)init;
@end
@class NSError, NSURL;
@interface NSString : NSObject
@property(readonly) NSUInteger length;
+ (instancetype)stringWithFormat:(NSString *)format, ...;
- (BOOL)writeToURL:(NSURL *)url atomically:(BOOL)atomically encoding:(NSUInteger)encoding error:(NSError **)error;
@end
@interface NSURL : NSObject
+ (instancetype)fileURLWithPath:(NSString *)path;
- (NSURL *)URLByAppendingPathComponent:(NSString *)name;
@end
void NSLog(NSString *format, ...);
void dispatch_async(id queue, void (^block)(void));

@interface Notes : NSObject
@property(copy) NSString *title;
@end

@implementation Notes {
    NSURL *_folder;
    int _count;
}
- (instancetype)initWithPath:(NSString *)path {
    self = [super init];
    if (self) _folder = [NSURL fileURLWithPath:path];
    return self;
}
- (BOOL)saveNote:(NSString *)note error:(NSError **)error {
    if (note.length == 0 || _folder == nil) return NO;
    NSURL *url = [_folder URLByAppendingPathComponent:@"note.txt"];
#pragma nounroll
    for (int i = 0; i < 3; i++) {
        if ([note writeToURL:url atomically:YES encoding:4 error:error]) return YES;
    }
    return NO;
}
- (NSString *)describeWithScale:(double)scale {
    return [NSString stringWithFormat:@"%@ has %d notes at %f", _folder, _count, scale];
}
- (void)countOnQueue:(id)queue then:(void (^)(int))done {
    dispatch_async(queue, ^{ done(++self->_count); });
}
@end
