// The APIs that an app must give a reason for, from Apple's "Describing use of required reason API".

export interface ApiCategory {
  readonly imports: readonly string[];
  readonly selectors: readonly string[];
  readonly reasons: readonly string[];
}

const words = (text: string): string[] => text.split(/\s+/);
/** These read both kinds of attribute, and either category declares them. */
const ATTRIBUTE_LISTS = "_getattrlist _fgetattrlist _getattrlistat";

export const API_CATEGORIES: ReadonlyMap<string, ApiCategory> = new Map(
  Object.entries({
    NSPrivacyAccessedAPICategoryFileTimestamp: {
      imports: words(`_NSFileCreationDate _NSFileModificationDate _NSURLContentModificationDateKey _NSURLCreationDateKey
        _stat _fstat _fstatat _lstat _getattrlistbulk ${ATTRIBUTE_LISTS}`),
      selectors: ["fileModificationDate"],
      reasons: words("DDA9.1 C617.1 3B52.1 0A2A.1"),
    },
    NSPrivacyAccessedAPICategorySystemBootTime: {
      imports: ["_mach_absolute_time"],
      selectors: ["systemUptime"],
      reasons: words("35F9.1 8FFB.1 3D61.1"),
    },
    NSPrivacyAccessedAPICategoryDiskSpace: {
      imports: words(`_NSURLVolumeAvailableCapacityKey _NSURLVolumeAvailableCapacityForImportantUsageKey
        _NSURLVolumeAvailableCapacityForOpportunisticUsageKey _NSURLVolumeTotalCapacityKey _NSFileSystemFreeSize
        _NSFileSystemSize _statfs _statvfs _fstatfs _fstatvfs ${ATTRIBUTE_LISTS}`),
      selectors: [],
      reasons: words("85F4.1 E174.1 7D9E.1 B728.1"),
    },
    NSPrivacyAccessedAPICategoryActiveKeyboards: {
      imports: [],
      selectors: ["activeInputModes"],
      reasons: words("3EC4.1 54BD.1"),
    },
    NSPrivacyAccessedAPICategoryUserDefaults: {
      imports: ["_OBJC_CLASS_$_NSUserDefaults"],
      selectors: [],
      reasons: words("CA92.1 1C8F.1 C56D.1 AC6B.1"),
    },
  }),
);
